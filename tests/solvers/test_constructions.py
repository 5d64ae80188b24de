"""Each construction against its known property, by direct correlation."""

import numpy as np
import pytest

from seqfarm import Problem, design
from seqfarm.solvers.constructions import binary, golay, polyphase
from seqfarm.solvers.constructions.candidates import candidates
from tests import oracles


def periodic_values(codes):
    by_lag = oracles.correlations(np.atleast_2d(codes), periodic=True)
    return set(np.rint(list(by_lag.values())).ravel().tolist()) - {codes.shape[-1]}


def zone_width(x):
    distances, levels = oracles.sidelobes(x, periodic=True)
    return distances[levels.max(axis=(1, 2)) > 1e-9].min(initial=x.shape[1])


@pytest.mark.parametrize("N", [2, 4, 10, 20, 26, 52, 100, 128, 260, 676])
@pytest.mark.parametrize("M", [2, 6])
def test_golay_sets_are_binary_and_complementary(M, N):
    codes = golay.golay_set(M, N, variant=N % 3)
    assert codes.shape == (M, N) and (np.abs(codes) == 1).all()
    assert oracles.cost(codes, "complementary", np.ones(N)) == 0


@pytest.mark.parametrize("N", [10, 26, 32])
def test_a_golay_set_repeats_no_sequence(N):
    assert all(oracles.peak(golay.golay_set(4, N, variant)) < N for variant in range(8))


@pytest.mark.parametrize("N", [2, 3, 4, 5, 7, 11, 13])
def test_barker_codes_have_peak_one(N):
    assert oracles.peak(binary.barker(N)[None]) == 1


@pytest.mark.parametrize("N", [9, 16, 49, 100])
def test_chirps_are_perfect_and_have_their_aperiodic_peaks(N):
    assert oracles.peak(polyphase.frank(N)[None], periodic=True) < 1e-10
    assert oracles.peak(polyphase.frank(N)[None]) <= 1 / np.sin(np.pi / N**0.5) + 1e-9
    assert oracles.peak(polyphase.golomb(N)[None]) < 0.52 * N**0.5
    assert N % 2 == 0 or oracles.peak(polyphase.golomb(N)[None], periodic=True) < 1e-10
    assert oracles.peak(polyphase.zadoff_chu(1, N), periodic=True) < 1e-10


def test_zadoff_chu_cross_correlation_is_flat_at_prime_length():
    levels = oracles.sidelobes(polyphase.zadoff_chu(4, 31), periodic=True)[1]
    np.testing.assert_allclose(
        levels, np.broadcast_to(31**0.5 * (1 - np.eye(4)), levels.shape), atol=1e-10
    )


@pytest.mark.parametrize("degree", range(2, 10))
def test_m_sequences_are_two_valued(degree):
    assert periodic_values(binary.m_sequence(2**degree - 1)) == {-1}


@pytest.mark.parametrize(("M", "degree"), [(33, 5), (65, 6), (20, 7), (12, 10)])
def test_gold_codes_are_three_valued(M, degree):
    t = 1 + 2 ** ((degree + 2) // 2)
    assert periodic_values(binary.gold(M, 2**degree - 1)) == {-t, -1, t - 2}


@pytest.mark.parametrize("degree", [4, 6, 8])
def test_kasami_codes_are_three_valued(degree):
    size = 2 ** (degree // 2)
    assert periodic_values(binary.kasami(size, 2**degree - 1)) == {-size - 1, -1, size - 1}


@pytest.mark.parametrize("N", [31, 101, 127])
def test_weil_codes_meet_their_bound(N):
    assert oracles.peak(binary.weil((N - 1) // 2, N), periodic=True) <= 5 + 2 * N**0.5


@pytest.mark.parametrize(("M", "N"), [(2, 16), (2, 40), (4, 64), (4, 80), (8, 128)])
def test_zero_zone_families_have_their_zones(M, N):
    assert zone_width(polyphase.shifted_perfect(M, N)) == N // M
    assert zone_width(polyphase.interleaved_zone(M, N)) == N // M
    assert zone_width(binary.binary_zone(M, N)) > N // (2 * M)


def test_candidates_fit_every_small_problem():
    for M, N, alphabet in (
        (M, N, a) for M in range(1, 7) for N in range(2, 34) for a in ("binary", "continuous")
    ):
        for result in candidates(Problem(M, N, correlation="periodic", alphabet=alphabet)):
            assert result.sequences.shape == (M, N)
            power = result.sequences**2 if alphabet == "binary" else np.abs(result.sequences)
            np.testing.assert_allclose(power, 1)


def test_constructions_compete_and_are_named():
    pair = design(Problem(2, 256), starts=1, max_iterations=0)
    assert pair.excess < 1e-10 and pair.construction == "Golay"
    assert design(Problem(2, 256), starts=1, constructions=False).construction is None
    codes = design(Problem(40, 1023, "psl", "all", "periodic", "binary"), 1, max_iterations=0)
    assert (codes.psl, codes.construction) == (65, "Gold")


def test_a_construction_is_a_starting_point_too():
    result = design(Problem(1, 400), starts=1)
    assert result.origin == "construction" and result.iterations > 0
    assert result.cost < oracles.cost(polyphase.frank(400)[None], "isl", np.ones(400)) / 2
