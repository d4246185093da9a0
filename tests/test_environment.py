import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from flexreserve.api import size_reserves
from flexreserve.chain.stages import select
from tests.grids import TIMEZONE, make_grid


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if "numpy" in pool["filepath"]}


@pytest.mark.parametrize(("chosen", "threads"), [(False, 1), (True, 2)])
def test_the_chain_takes_one_blas_thread_unless_the_user_has_chosen(monkeypatch, chosen, threads):
    def watched(*given):
        seen.update(blas_threads())
        return fit_week(*given)

    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    if chosen:
        monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    seen, fit_week = set(), select.fit_week
    monkeypatch.setattr(select, "fit_week", watched)
    with threadpool_limits(2):
        size_reserves(*make_grid("2024-10-12", 16), timezone=TIMEZONE, day="2024-10-27", method="static")
        assert (seen, blas_threads()) == ({threads}, {2})
