import decimal
import pickle
import warnings

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import profitmax as pm
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.sparse

LABELS = [("a", 1), "7", 7]


def assert_spread(network, seeds, exact):
    result = network.spread(seeds, confidence=0.9999)
    assert result.spread_low <= exact <= result.spread_high <= 1.03 * exact


def sparse(frame):
    return scipy.sparse.coo_array((frame.weight, (frame.source, frame.target)), shape=(3, 3))


FORMS = {
    "frame": (lambda f: f, {}, 0),
    "frame with roles": (lambda f: f.set_axis(["referrer", "referred", "p"], axis=1).iloc[:, ::-1], {"weight": "p"}, 0),
    "frame with a weight p": (lambda f: f.rename(columns={"weight": "p"}), {}, 0),
    "frame by columns": (lambda f: f.set_axis(["x", "y", "z"], axis=1), {"columns": ["x", "y", "z"]}, 0),
    "frame of strings": (lambda f: f.assign(source=["c", "b"], target=["b", "a"]), {}, "c"),
    "frame of categories": (lambda f: f.astype({"source": "category", "target": "Int32"}), {}, 0),
    "sparse ids": (lambda f: f.assign(source=[2**62, -5], target=[-5, 9]), {}, 2**62),
    "ids with gaps": (lambda f: f.assign(source=[7, 2], target=[2, 4]), {}, 7),
    "ends in the index": (lambda f: f.groupby(["source", "target"]).weight.sum(), {}, 0),
    "frame of tuples": (lambda f: f.assign(source=[LABELS[0], "b"], target=["b", 7]), {}, LABELS[0]),
    "frame of a matrix": (lambda f: pd.DataFrame(sparse(f).toarray(), list("abc"), list("abc")), {}, "a"),
    "numbered columns": (lambda f: f.set_axis([1, 0, 2], axis=1), {"columns": [1, 0, 2]}, 0),
    "csr with repeats": (lambda f: scipy.sparse.csr_array(([0.3, 0.2, 0.2], [1, 1, 2], [0, 2, 3, 3])), {}, 0),
    "igraph from networkx": (lambda f: igraph.Graph.from_networkx(FORMS["networkx"][0](f)), {}, LABELS[0]),
    "array": (lambda f: f.to_numpy(), {}, 0),
    "reversed": (lambda f: f[["target", "source", "weight"]].to_numpy(), {"reverse": True}, 0),
    "list": (lambda f: [(LABELS[0], "b", 0.5), ("b", 7, 0.2)], {}, LABELS[0]),
    "coo": (sparse, {}, 0),
    "csc": (lambda f: scipy.sparse.csc_matrix(sparse(f)), {}, 0),
    "networkx": (lambda f: nx.relabel_nodes(nx.DiGraph(sparse(f)), dict(enumerate(LABELS))), {}, LABELS[0]),
    "igraph": (lambda f: igraph.Graph.TupleList([("z", "y", 0.5), ("y", "x", 0.2)], True, weights=True), {}, "z"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_is_the_same_chain_also_after_pickling(chain, form):
    make, keywords, head = FORMS[form]
    network = pm.Network(make(chain), weights="given", **keywords)
    copy = pickle.loads(pickle.dumps(network))
    assert_spread(network, [head], 1.6)
    assert copy.spread([head]).spread == network.spread([head]).spread
    (best,) = copy.seeds(1).seeds
    assert best == head and type(best) is type(head)


def test_undirected_edges_work_both_ways_and_lone_nodes_stay():
    graph = nx.path_graph(3)
    graph.add_node("alone")
    assert pm.Network(graph, weights=0.5).nodes == [0, 1, 2, "alone"]
    assert_spread(pm.Network(graph, weights=0.5), [1], 2)
    assert_spread(pm.Network(np.array([[0, 1], [1, 2]], np.uint8), weights=0.5, undirected=True), [1], 2)


@pytest.mark.parametrize(("model", "exact"), [("ic", 1.625), ("lt", 1.75)])
def test_repeated_edges_combine_as_the_model_says(model, exact):
    graph = nx.MultiDiGraph([(0, 1, {"weight": 0.5}), (0, 1, {"weight": 0.25})])
    assert_spread(pickle.loads(pickle.dumps(pm.Network(graph, model, "given"))), [0], exact)


def test_a_blank_referrer_is_a_customer_whom_nobody_referred():
    with pytest.warns(pm.Notice, match="node without an edge|is taken as the source"):
        network = pm.Network(pd.DataFrame({"customer": [1, 2, 3, 4], "referred_by": [None, 1, 2, None]}))
    assert network.nodes == [1, 2, 3, 4]
    assert_spread(network, [1], 3)


@pytest.mark.parametrize("step", [1, 3, -3, 10**12])
def test_many_integer_ids_in_any_layout_are_numbered_as_objects_are(step):
    ends = step * np.random.default_rng(0).integers(5, 3000, (100_000, 2))
    graph = nx.DiGraph()
    graph.add_nodes_from(np.unique(ends).tolist())
    graph.add_edges_from(ends.tolist())
    networks = [pm.Network(form, weights=0.02) for form in (graph, ends, ends[::-1], np.asfortranarray(ends))]
    assert all(network.nodes == list(graph) for network in networks)
    assert len({network.spread(ends[0], samples=20_000).spread for network in networks}) == 1


@pytest.mark.parametrize("nobody", [float("nan"), "", "#REF!"])
def test_nobody_is_no_node(nobody):
    with pytest.warns(pm.Notice, match="is left out with its edges"):
        network = pm.Network(nx.DiGraph([(nobody, "a"), (nobody, "c"), ("a", "b")]))
    assert (network.nodes, network.seeds(1).seeds) == (["a", "c", "b"], ["a"])


def test_a_stored_zero_is_no_arc():
    matrix = scipy.sparse.coo_array(([1, 0], ([0, 1], [2, 2])), shape=(3, 3))
    assert_spread(pm.Network(matrix, weights="wc"), [0], 2)


def test_a_file_and_its_triggers_travel_in_the_pickle(tmp_path):
    (graph := tmp_path / "edges.csv").write_text("from,to,trust,other\n1,2,0.5,0\n2,3,0.9,0\n")
    (triggers := tmp_path / "sets.csv").write_text("node,probability,sources\n3,0.2,2\n")
    saved = pickle.dumps(pm.Network(graph, weight="trust", triggers=triggers, directed=True))
    graph.unlink(), triggers.unlink()
    assert_spread(pickle.loads(saved), ["1"], 1.6)


def test_a_frame_gives_the_commands_very_answer(assets, command):
    frame = pd.read_csv(assets / "network.txt", sep=" ", comment="#", header=None).sample(frac=1, random_state=0)
    ours, theirs = pm.Network(frame).seeds(5).to_dict(), command("seeds", assets / "network.txt", "-k", 5)
    assert ours | {"seconds": None} == theirs | {"seconds": None}


def test_a_files_encoding_may_be_named(tmp_path):
    (tmp_path / "edges.csv").write_text("from,to\nŁ,b\n", encoding="iso-8859-2")
    network = pm.Network(tmp_path / "edges.csv", directed=True, encoding="iso-8859-2")
    assert network.spread(["Ł"]).spread == 2


def test_parquet_keeps_every_digit_of_a_decimal_and_checks_its_pages(tmp_path):
    path, ids = tmp_path / "edges.parquet", [10**60 + 1, -(10**60)]
    ends = [pa.array([decimal.Decimal(node)], pa.decimal256(70, 3)) for node in ids]
    pq.write_table(pa.table(ends, names=["from", "to"]), path)
    assert pm.Network(path, directed=True).spread([str(ids[0])]).spread == 2
    marked = 0x11223344
    table = pa.table({"from": [marked], "to": [1]})
    pq.write_table(table, path, compression="none", write_page_checksum=True, write_statistics=False)
    path.write_bytes(path.read_bytes().replace(marked.to_bytes(4, "little"), (marked + 1).to_bytes(4, "little")))
    with pytest.raises(pm.InputError, match="checksum"):
        pm.Network(path, directed=True)


def test_unused_weights_get_a_notice_at_the_callers_line(chain):
    with pytest.warns(pm.Notice) as caught:
        pm.Network(chain.assign(weight=[2, 3]))
    assert [str(notice.message) for notice in caught] == [
        'the weights in column "weight" are not used, since they are no probabilities or all 1; '
        'pass weights="proportional" for counts, or weights="given" for certain arcs'
    ]
    assert caught[0].filename == __file__
    with pytest.warns(pm.Notice, match="weight='trust' are not used"):
        pm.Network(nx.DiGraph([(0, 1, {"kind": "friend", "trust": 0.2})]))


@pytest.mark.parametrize(
    ("make", "keywords", "words"),
    [
        (lambda f: f.assign(weight=[0.5, np.nan]), {"weights": "given"}, "row 1: the edge has no weight"),
        (lambda f: f.assign(weight=[0.5, 2]), {"weights": "given"}, 'weights="proportional"'),
        (lambda f: f.assign(weight=["a", "b"]), {"weights": "given"}, '"a" is not a number'),
        (lambda f: f.assign(target=[1, np.nan]), {"weights": "wc"}, "has no target"),
        (lambda f: f.assign(source=np.float32([0, 2**25])), {"weights": "wc"}, "no exact id"),
        (lambda f: f, {"weight": "wieght"}, 'did you mean "weight"'),
        (lambda f: f, {"columns": ["source", "to"]}, 'no column "to"'),
        (lambda f: [(0, "1"), (1, "guest")], {}, "both '1' and 1"),
        (lambda f: 1 - np.eye(3), {"weights": "given"}, "adjacency matrix"),
        (lambda f: np.ma.masked_equal([[1, 2], [-1, 3]], -1), {}, "row 1 is NaN"),
        (lambda f: f.assign(target=[[1, 2], [2]]), {}, "are lists"),
        (lambda f: f, {"weight": pd.Series([0.5, 0.2])}, "the name of a column"),
        (lambda f: [(1, pd.NA)], {}, "NaN or None"),
        (lambda f: [([1], [2])], {}, "hashable"),
        (lambda f: f.iloc[:0], {"weights": "wc"}, "is empty"),
        (lambda f: f, {"weights": 1.5}, "a probability from 0 to 1"),
        (lambda f: f, {"weights": "wc", "model": "sir"}, '"ic", "lt"'),
        (lambda f: f, {"weights": "wc", "model": "lt", "influence": 2}, "sum to 2"),
        (lambda f: f, {"sheet": "Edges"}, "about a file"),
        (lambda f: np.eye(4), {}, "csr_array"),
        (lambda f: scipy.sparse.csr_array((2, 3)), {}, "square"),
        (lambda f: nx.path_graph(3), {"weights": "given"}, "no attribute 'weight'"),
        (lambda f: {0: [1]}, {}, "is a dict"),
        (lambda f: "no such file.csv", {}, "no such file.csv"),
    ],
)
def test_a_bad_graph_is_refused_in_pythons_terms(chain, make, keywords, words):
    with pytest.raises(pm.InputError) as refusal:
        pm.Network(make(chain), **keywords)
    assert words in str(refusal.value) and "--" not in str(refusal.value) and "`" not in str(refusal.value)


def test_own_probabilities_are_the_default_weights_of_every_kind_of_graph(tmp_path):
    def graphs(weights):
        rows = [(0, 1, weights[0]), (0, 2, weights[1])]
        frame = pd.DataFrame(rows, columns=["source", "target", "weight"])
        frame.to_csv(tmp_path / "arcs.csv", index=False)
        named = nx.DiGraph()
        named.add_weighted_edges_from(rows)
        return [frame, tmp_path / "arcs.csv", named, igraph.Graph.from_networkx(named), nx.to_scipy_sparse_array(named)]

    for weights, spread in [((0.1, 0.3), 1.4), ((1.0, 1.0), 3), ((0.5, 7.0), 3)]:
        for graph in graphs(weights):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                network = pm.Network(graph)
            assert ("given" in repr(network)) == (spread < 3)
            assert pickle.loads(pickle.dumps(network)).spread([0]).spread == pytest.approx(spread, rel=0.02)
