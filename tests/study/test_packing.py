"""Which jobs a study becomes."""

import pytest

from heomdpt.errors import InputError
from heomdpt.linalg.parallel import has_petsc
from heomdpt.study.config.configuration import load_configuration
from heomdpt.study.scheduling.packing import JOB_OVERHEAD_MB, fewer_ranks
from heomdpt.study.scheduling.plan import Plan
from heomdpt.study.scheduling.site import Cluster, ComputeNode, Machine

LARGE = {"model": "dicke_u1", "g": 3.3, "N": 2000, "k_max": 13, "sectors": 0}
needs_petsc = pytest.mark.skipif(not has_petsc(), reason="needs PETSc")


@pytest.fixture
def pack(project, monkeypatch):
    monkeypatch.chdir(project.folder)

    def batches(site, **keys):
        project.configure(**keys)
        configuration = load_configuration(project.folder / "my.yaml")
        (study,) = configuration.studies
        found = Plan(configuration, site, read_only=True).assign(study, study.tasks)
        packed = [task.record for batch in found for lane in batch.lanes for task in lane]
        assert sorted(packed) == sorted(task.record for task in study.tasks)
        return found

    return batches


def test_each_core_gets_a_stretch_of_a_sweep(pack):
    (batch,) = pack(Machine(4, 16000), g=list(range(20)), N=30)
    assert batch.ranks == 1
    assert [[task.point.g for task in lane] for lane in batch.lanes] == [
        list(range(start, start + 5)) for start in (0, 5, 10, 15)
    ]


@needs_petsc
def test_lone_large_point_gets_the_idle_cores_and_a_sweep_does_not(pack):
    (batch,) = pack(Machine(4, 256000), **LARGE)
    assert (batch.ranks, batch.allotment(1).threads, len(batch.lanes)) == (4, 4, 1)
    (batch,) = pack(Machine(4, 256000), **LARGE | {"g": [3, 3.1, 3.2, 3.3]})
    assert (batch.ranks, len(batch.lanes)) == (1, 4)


def test_points_that_fill_the_memory_do_not_run_side_by_side(pack):
    (batch,) = pack(Machine(4, 200), N=10, g=[1, 2, 3, 4])
    assert len(batch.lanes) < 4
    assert batch.allotment(1).memory_mb * len(batch.lanes) <= 200


def test_cheap_points_share_cluster_jobs(pack):
    many = {"g": {"start": 0, "stop": 1, "num": 300}}
    (batch,) = pack(Cluster(), **many)
    assert batch.ranks == 1
    quarter = batch.seconds / 4
    batches = pack(Cluster(pack_minutes=quarter / 60), **many)
    assert len(batches) in (4, 5)
    assert all(batch.seconds <= quarter * 1.001 for batch in batches)


@needs_petsc
def test_large_point_gets_ranks_up_to_the_limit(pack):
    (batch,) = pack(Cluster(pack_minutes=0.1, max_ranks=5), **LARGE)
    assert batch.ranks == 4


def test_retries_grow_to_the_limits_and_no_further(pack):
    (batch,) = pack(Cluster(max_memory_mb=9000, max_minutes=10, retries=3), ranks=2)
    memory = [2 * attempt.mem_mb_per_cpu for attempt in batch.attempts]
    assert memory[0] < memory[1] < memory[2] < memory[3] == 9000
    assert [attempt.minutes for attempt in batch.attempts] == [3, 7, 10, 10]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"model": "dicke_u1", "sectors": 9}, "sector 9 is empty"),
        ({"sectors": 2}, "sector 2 is sector 0"),
        ({"N": [2, 1000000]}, "past the limit"),
        ({"parameters": {"kappa": [0, 1]}}, "kappa"),
    ],
)
def test_model_that_cannot_be_solved_is_refused_before_any_job(pack, keys, message):
    with pytest.raises(InputError, match=rf"my\.yaml, line 2, studies\.s, at N=.*{message}"):
        pack(Machine(1, 4000), **keys)


@pytest.mark.parametrize(("ranks", "on_a_node"), [(1, 1), (3, 3), (4, 2), (5, 3), (6, 3)])
def test_every_rank_could_be_alone_beside_snakemake_and_the_request_fits(pack, ranks, on_a_node):
    (batch,) = pack(Cluster(nodes=(ComputeNode(4000, 3),) * 2), ranks=ranks)
    assert batch.ranks == ranks
    for attempt in batch.attempts:
        assert attempt.mem_mb_per_cpu + 1 > attempt.memory_mb / ranks + JOB_OVERHEAD_MB
    assert batch.attempts[-1].mem_mb_per_cpu == 4000 // on_a_node


@pytest.mark.parametrize(
    ("site", "ranks", "why"),
    [
        (Cluster(nodes=(ComputeNode(4000, 3),) * 2), 6, "no more cores between them"),
        (Cluster(nodes=(ComputeNode(4000, 3),) * 2, max_ranks=4), 4, "max_ranks"),
        (Machine(2, 4000), 2, "-j"),
    ],
)
def test_ranks_that_cannot_be_had_are_explained(pack, site, ranks, why):
    (batch,) = pack(site, ranks=8)
    assert batch.ranks == ranks
    assert f"8 ranks and gets {ranks}" in fewer_ranks(batch.study, site)
    assert why in fewer_ranks(batch.study, site)


@needs_petsc
def test_automatic_ranks_span_nodes_only_if_the_site_says_so(pack):
    nodes = (ComputeNode(256000, 2),) * 4
    assert pack(Cluster(pack_minutes=0.01, nodes=nodes), **LARGE)[0].ranks == 2
    assert pack(Cluster(pack_minutes=0.01, nodes=nodes, max_ranks=4), **LARGE)[0].ranks == 4
