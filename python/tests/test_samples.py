import pickle

import networkx as nx
import numpy as np
import profitmax as pm
import pytest
import scipy.sparse


@pytest.fixture
def network():
    return pm.Network(nx.relabel_nodes(nx.barabasi_albert_graph(300, 2, seed=1), lambda node: 1000 - node), hops=2)


def test_every_form_of_a_batch_counts_the_rows_of_the_matrix(network):
    sample, nodes = network.sample(5000), np.array(network.nodes)
    picks = np.random.default_rng(0).integers(300, size=(40, 5))
    mask = np.zeros((40, 300), bool)
    np.put_along_axis(mask, picks, True, axis=1)
    exact = 300 * (sample.to_scipy() @ mask.T > 0).mean(axis=0)
    for batch in (nodes[picks], [set(row) for row in nodes[picks].tolist()], mask, scipy.sparse.coo_array(mask * 1.0)):
        assert sample.spreads(batch) == pytest.approx(exact)
    for chances in (mask, scipy.sparse.csc_matrix(mask * 1.0)):
        assert sample.spreads(chances=chances) == pytest.approx(exact, rel=1e-4)
    assert sample.gains() == pytest.approx(300 * sample.to_scipy().mean(axis=0))
    assert sample.spreads([]).shape == (0,) and sample.spreads([[]]).tolist() == [0]


def test_a_pickled_sample_has_the_same_sets(network):
    sample = network.sample(2000, seed=5)
    assert (pickle.loads(pickle.dumps(sample)).to_scipy() != sample.to_scipy()).nnz == 0
    assert (network.sample(2000).to_scipy() != sample.to_scipy()).nnz > 0


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda sample: sample.spreads([1000, 999]), "a list of nodes for each"),
        (lambda sample: sample.spreads([[1]]), "has no node 1"),
        (lambda sample: sample.spreads(np.eye(300, dtype=int)), "look like masks"),
        (lambda sample: sample.spreads(scipy.sparse.eye(300) / 2), "as chances="),
        (lambda sample: sample.spreads(chances=np.zeros(300)), r"give \(rows, 300\)"),
        (lambda sample: sample.gains(chances=np.full(300, np.nan)), "from 0 to 1"),
    ],
)
def test_a_wrong_batch_is_refused(network, call, words):
    with pytest.raises(pm.InputError, match=words):
        call(network.sample(10))


def test_a_sample_too_large_is_refused(network):
    with pytest.raises(pm.InputError, match="draw at most"):
        network.sample(4_000_000_000, memory_limit="1G")


def test_seeds_beside_given_ones_and_against_others(chain):
    network = pm.Network(chain)
    more = network.seeds(1, given=[0])
    assert (more.seeds, more.given) == ([2], [0]) and more.spread_low <= 0.9 <= more.spread_high
    assert more.spread_given == pytest.approx(1.6, rel=0.03) and "on top of" in repr(more)
    versus = network.spread([0], versus=[1]).versus
    assert versus.difference_low <= 0.4 <= versus.difference_high and versus.spread == pytest.approx(1.2, rel=0.02)
    _, low, high = network.spreads([[0], [1, 2], []]).T
    assert (low <= [1.6, 2, 0]).all() and (high >= [1.6, 2, 0]).all()
