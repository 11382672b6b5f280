"""A small office for the Windows tests, judged from the Linux side."""

from hapwatch.sample import build, demo_office

ARCHIVE = build(demo_office())


def configure(folder, watched="projects", data="data"):
    (folder / "projects").mkdir(parents=True, exist_ok=True)
    path = folder / "hapwatch.toml"
    path.write_text(
        f"""
data_dir = '{data}'

[[watch]]
path = '{watched}'
settle = "0.2 s"
rescan = "1 s"

[[outdoor_air]]
name = "Offices"
per_person = "10 L/s"
""",
        encoding="utf-8",
    )
    return path


def is_corrected(cli, config, archive):
    """Whether Linux finds nothing short in an archive that was short as built."""
    copy = config.with_name("copy.E3A")
    short = []
    for content in (ARCHIVE, archive.read_bytes()):
        copy.write_bytes(content)
        findings = cli("check", copy, "--json", "--config", config).json
        short.append(any(finding["code"] == "outdoor-air" for finding in findings))
    return short == [True, False]
