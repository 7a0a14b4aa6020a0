"""Tables with a row for each agent."""

from unicodedata import normalize

import pytest

from voter_theory.readers.tables._agents import read_agents

TABLE = "node,opinion,phase,rate\nZoë,1,0.25,1.5\nBen Li,0,0.5,0.75\n"
NODES = ["Ben Li", "Zoë"]
VALUES = {"opinion": [0, 1], "phase": [0.5, 0.25], "rate": [0.75, 1.5]}


def read(tmp_path, text, nodes=NODES, encoding="utf-8"):
    path = tmp_path / "agents.csv"
    path.write_bytes(text.encode(encoding))
    return {name: column.tolist() for name, column in read_agents(path, nodes).items()}


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TABLE, "utf-8-sig"),
        (TABLE.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        ("Speakers\n\n" + TABLE.replace(",", ";").replace(".", ","), "cp1252"),
        (TABLE.replace("node,opinion", "Node,Opinion"), "utf-8"),
    ],
)
def test_rows_follow_the_network_however_the_table_was_saved(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding=encoding) == VALUES


@pytest.mark.parametrize(("table", "network"), [("NFD", "NFC"), ("NFC", "NFD")])
def test_accents_match_whether_or_not_they_are_composed(tmp_path, table, network):
    nodes = [normalize(network, node) for node in NODES]
    assert read(tmp_path, normalize(table, TABLE), nodes) == VALUES


def test_without_a_network_rows_keep_their_order(tmp_path):
    assert read(tmp_path, "rate\n2\n0.5\n", nodes=None) == {"rate": [2, 0.5]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLE + "Total,1,1,2\n", "line 4: 'Total' is not a node"),
        (TABLE + "Zoë,0,0,1\n", "line 4: node 'Zoë' has a row already"),
        (TABLE.replace("Zoë,1,0.25,1.5\n", ""), "node 'Zoë' has no row"),
        (TABLE.replace("0.25", "0,25"), "line 2 has more cells"),
        (TABLE.replace("0.25", "n/a"), "line 2: 'n/a'"),
        (TABLE.replace("node", "who"), "needs a column 'node'"),
        (TABLE.replace("phase", "rate"), "two columns 'rate'"),
    ],
)
def test_a_faulty_table_is_refused_with_its_cause(tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, text)


def test_ages_are_not_passed_over_in_silence(tmp_path):
    with pytest.warns(UserWarning, match="'age' is not used"):
        assert "phase" not in read(tmp_path, TABLE.replace("phase", "age"))


@pytest.mark.parametrize("end", ["\n", "\r"])
def test_a_small_file_of_too_many_rows_is_refused(tmp_path, end):
    with pytest.raises(ValueError, match="limit of 5,000,000 lines"):
        read(tmp_path, "opinion" + f"{end}1" * 5_000_001, nodes=None)
