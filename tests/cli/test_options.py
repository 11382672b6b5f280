import pytest


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("log --origin agent", "'--origin': 'agent' is not one of 'user'"),
        ("check A.E3A --units x", "'--units': 'x' is not one of 'si', 'ip'."),
        ("pcdb sfp a.dat 1 --fan 1 --duct x", "'--duct': 'x' is not one of"),
        ("log -n x", "'-n': Write a whole number."),
        ("log -n -1", "'-n': Write 0 or more."),
        ("serve --port 99999", "'--port': Write 65535 or less."),
        ("sql --timeout x", "'--timeout': Write a number"),
    ],
)
def test_a_refused_value_is_explained_in_plain_words(cli, command, message):
    result = cli(*command.split())
    assert (result.code, message in result.err) == (2, True), result.err
