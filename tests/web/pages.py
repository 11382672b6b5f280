"""A page as its reader sees it."""

from html.parser import HTMLParser

MARKUP = "<b id=x>\"&'{{7*7}}"
"""Short enough for any name in an archive."""


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.elements, self.rows, self._words, self._inside = [], [], [], set()
        self.feed(source)
        self.text = " ".join("".join(self._words).split())
        self.rows = [[" ".join(cell.split()) for cell in row] for row in self.rows]

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))
        self._inside.add(tag)
        if tag == "tr":
            self.rows.append([])
        if tag in ("td", "th"):
            self.rows[-1].append("")
        if tag in ("td", "th", "li", "div", "dt", "dd", "p"):
            self.handle_data(" ")

    def handle_endtag(self, tag):
        self._inside.discard(tag)

    def handle_data(self, data):
        if not self._inside & {"head", "svg"} or "text" in self._inside:
            self._words.append(data)
            if self._inside & {"td", "th"}:
                self.rows[-1][-1] += data

    def all(self, tag, class_=None):
        found = (values for name, values in self.elements if name == tag)
        return [each for each in found if not class_ or class_ in each.get("class", "").split()]

    @property
    def links(self):
        return [each["href"] for each in self.all("a")]

    def link(self, rel):
        return next(each["href"] for each in self.all("a") if each.get("rel") == rel)


def get(client, address, status=200):
    response = client.get(address)
    assert response.status_code == status, response.text
    return Page(response.text)


def crawl(client, most=400):
    """The response to every link that can be reached from the front page, in one set of units."""
    responses, waiting = {}, ["/"]
    while waiting:
        address = waiting.pop().partition("#")[0]
        if address and address not in responses and "units=" not in address:
            assert len(responses) < most
            responses[address] = response = client.get(address)
            if response.mimetype == "text/html":
                waiting += Page(response.text).links
    return responses
