"""Random graphs and tables go through other libraries' writers, are saved again, and come back."""

import bz2
import csv
import gzip
import io
import itertools
import random
import zipfile

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io

import voter_theory as vt
from voter_theory.readers import read_agents

SEEDS = range(8)
NAMES = ["Ana", "Zoë", "Ben", "Søren", "Cy", "Di", "José", "Flo"]


def random_graph(rng):
    size = rng.randint(6, 24)
    seed, directed = rng.randrange(10**9), rng.random() < 0.4
    shape = nx.gnm_random_graph(size, 2 * size, seed, directed)
    nx.add_cycle(shape, range(size))
    names = rng.choice(
        [
            list(range(size)),
            sorted(rng.sample(range(100, 2000), size)),
            [NAMES[k % 8] + "xyz"[k // 8] for k in range(size)],
        ]
    )
    G, whole = type(shape)(), rng.random() < 0.5
    G.add_nodes_from(names)
    for u, v in shape.edges:
        weight = rng.randint(1, 9) if whole else rng.randint(1, 99) / 4
        G.add_edge(names[u], names[v], weight=weight)
    return G


def saved_again(data, rng):
    """The same text with other line ends, another encoding, and perhaps packed."""
    if data.startswith(b"PK"):
        return data
    text = data.decode().replace("\r\n", "\n").replace("\n", rng.choice(["\n", "\r\n", "\r"]))
    data = text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
    return rng.choice([bytes, gzip.compress, bz2.compress, zipped])(data)


def zipped(data):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("data", data)
    return file.getvalue()


def as_text(frame, path, rng, **options):
    separator, decimal = rng.choice([",.", ";,", "\t.", "|."])
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_NONNUMERIC])
    frame.to_csv(path, sep=separator, decimal=decimal, quoting=quoting, **options)


def as_r_does(frame, path, rng):
    frame = frame.set_axis([str(k + 1) for k in range(len(frame))])
    frame.to_csv(path, sep=rng.choice(" \t"), quoting=csv.QUOTE_NONNUMERIC, index_label=False)


def as_workbook(frame, path, rng):
    with open(path, "wb") as file:
        frame.to_excel(file, startrow=rng.randrange(3), startcol=rng.randrange(2))


def edges(G, rng):
    headings = rng.choice([("Source", "Target", "Weight"), ("who", "whom", "calls")])
    return pd.DataFrame(G.edges(data="weight"), columns=headings)


def contacts(G, rng):
    frame = edges(G, rng).iloc[:, :2]
    start = rng.choice([0, 1_700_000_000])
    frame.insert(0, "time", start + 20 * np.cumsum(rng.choices(range(4), k=len(frame))))
    return frame.assign(first="MP", second="PC") if rng.random() < 0.5 else frame


def with_igraph(method):
    def write(G, path, rng):
        graph = pytest.importorskip("igraph").Graph.from_networkx(G)
        del graph.vs["_nx_name"]
        getattr(graph, method)(str(path))

    return write


def matrix_market(G, path, rng):
    with open(path, "wb") as file:
        scipy.io.mmwrite(file, nx.to_scipy_sparse_array(G))


def networkx(write, **options):
    return lambda G, path, rng: write(G, path, **options)


def pandas(build, save=as_text, **options):
    return lambda G, path, rng: save(build(G, rng), path, rng, **options)


def matrix(G, rng):
    return nx.to_pandas_adjacency(G)


# Each writer, and what it loses.
WRITERS = {
    "gexf": (networkx(nx.write_gexf), ""),
    "gml": (networkx(nx.write_gml), ""),
    "graphml": (networkx(nx.write_graphml), ""),
    "pajek": (networkx(nx.write_pajek), ""),
    "dictionaries": (networkx(nx.write_edgelist), "direction"),
    "weighted": (networkx(nx.write_weighted_edgelist, delimiter=","), "direction"),
    "adjlist": (networkx(nx.write_adjlist), "direction weights"),
    "multiline": (networkx(nx.write_multiline_adjlist), "direction"),
    "igraph gml": (with_igraph("write_gml"), "names"),
    "igraph graphml": (with_igraph("write_graphml"), "names"),
    "igraph pajek": (with_igraph("write_pajek"), "names"),
    "igraph matrix": (with_igraph("write_adjacency"), "names weights"),
    "scipy": (matrix_market, "names"),
    "numpy": (lambda G, path, rng: np.savetxt(path, nx.to_numpy_array(G)), "names"),
    "indexed": (pandas(edges), "direction"),
    "unindexed": (pandas(edges, index=False), "direction"),
    "row names": (pandas(edges, as_r_does), "direction"),
    "workbook": (pandas(edges, as_workbook), "direction"),
    "contacts": (pandas(contacts, index=False), "direction weights"),
    "bare contacts": (pandas(contacts, index=False, header=False), "direction weights"),
    "matrix": (pandas(matrix), ""),
    "matrix workbook": (pandas(matrix, as_workbook), ""),
    "melted": (pandas(lambda G, rng: matrix(G, rng).stack()), "direction"),
}


def structure(G, lost):
    key = {node: k if "names" in lost else node for k, node in enumerate(G)}
    ends = tuple if G.is_directed() else sorted
    links = [
        (*ends([key[u], key[v]]), 1 if "weights" in lost else weight)
        for u, v, weight in G.edges(data="weight")
    ]
    return G.is_directed(), sorted(key.values()), sorted(links)


@pytest.mark.parametrize("name", WRITERS)
def test_graphs(tmp_path, name):
    (write, lost), path = WRITERS[name], tmp_path / "network"
    for seed in SEEDS:
        rng = random.Random(f"{name} {seed}")
        G = random_graph(rng)
        write(G, path, rng)
        told = True if G.is_directed() and "direction" in lost else None
        for data in path.read_bytes(), saved_again(path.read_bytes(), rng):
            path.write_bytes(data)
            assert structure(vt.read_network(path, directed=told), lost) == structure(G, lost), seed


def random_ages(rng):
    """The cells of a column, its heading, the period, and a phase at which each rate holds."""
    edges = np.cumsum([0, *rng.choices(range(2, 20), k=rng.randint(3, 9))])
    middles, dash = (edges[1:] + edges[:-1]) / 2 / edges[-1], rng.choice(["-", "–", " to "])
    bands = [f"{a}{dash}{b - 1}" for a, b in itertools.pairwise(edges)]
    months = pd.date_range("2001-01-01", periods=12, freq="MS").strftime(rng.choice(["%b", "%B"]))
    return rng.choice(
        [
            (edges, "âge", edges[-1], np.minimum(edges / edges[-1], 1 - 1e-13)),
            (bands, "Age group", edges[-1], middles),
            (range(24), "hour", 24, np.arange(24) / 24),
            ([f"{h:02}:00" for h in range(0, 24, 3)], "time", 24, np.arange(8) / 8),
            (months, "month", 12, np.arange(12) / 12),
        ]
    )


def each_way(frame, path, save, rng):
    save(frame, path, rng)
    yield path
    path.write_bytes(saved_again(path.read_bytes(), rng))
    yield path
    yield frame


@pytest.mark.parametrize("save", [as_text, as_r_does, as_workbook])
def test_rate_tables(tmp_path, save):
    for seed in range(25):
        rng = random.Random(seed)
        ages, heading, period, phases = random_ages(rng)
        rates = [rng.randint(1, 99) / 4 for _ in ages]
        frame = pd.DataFrame({heading: ages, "rate": rates}).sample(frac=1, random_state=seed)
        for source in each_way(frame, tmp_path / "rates", save, rng):
            rate = vt.read_rate(source)
            assert (rate.period, rate(phases)) == (period, pytest.approx(rates)), seed


@pytest.mark.parametrize("save", [as_text, as_r_does, as_workbook])
def test_agent_tables(tmp_path, save):
    for seed in SEEDS:
        rng = random.Random(seed)
        nodes = list(random_graph(rng))
        values = {
            "opinion": [rng.random() < 0.5 for _ in nodes],
            "phase": [rng.randrange(100) / 100 for _ in nodes],
        }
        frame = pd.DataFrame({"node": nodes} | values).sample(frac=1, random_state=seed)
        for source in each_way(frame, tmp_path / "agents", save, rng):
            assert {k: x.tolist() for k, x in read_agents(source, nodes).items()} == values, seed
