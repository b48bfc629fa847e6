"""Which of SLURM's reasons for a wait end `status --watch`. The words are those of squeue's manual."""

import pytest

from sweep.summary import cannot_start

FOR_GOOD = """
PartitionTimeLimit MaxMemPerLimit BadConstraints DependencyNeverSatisfied AccountNotAllowed QOSNotAllowed
AssocMaxWallDurationPerJobLimit AssocMaxMemPerJob AssocMaxCpuPerNode QOSMaxCpuPerJobLimit QOSMaxMemoryPerNode
QOSMinCpuNotSatisfied QOSMinGRES JobHoldMaxRequeue ReservationDeleted
"""
MAY_PASS = """
Priority Resources BeginTime Dependency Cleaning Licenses Reservation JobArrayTaskLimit JobHeldUser JobHeldAdmin
PartitionDown PartitionInactive PartitionNodeLimit PartitionConfig NodeDown ReqNodeNotAvail InvalidAccount InvalidQOS
AssocGrpCpuLimit AssocMaxJobsLimit QOSGrpWallLimit QOSMaxJobsPerUserLimit QOSMaxNodePerUserLimit MaxNodePerAccount
QOSMaxSubmitJobPerUserLimit QOSUsageThreshold AccountingPolicy OneThatIsNew
"""


@pytest.mark.parametrize(("reasons", "verdict"), [(FOR_GOOD, True), (MAY_PASS, False)], ids=["for good", "may pass"])
def test_only_a_reason_that_cannot_pass_ends_the_wait(reasons, verdict):
    assert [reason for reason in reasons.split() if cannot_start("PENDING", reason) != verdict] == []


def test_a_hold_after_a_fault_ends_the_wait_and_a_job_that_runs_has_none():
    assert cannot_start("PENDING", "user env retrieval failed requeued held")
    assert cannot_start("RESV_DEL_HOLD", "ReservationDeleted")
    assert not cannot_start("RUNNING", "PartitionTimeLimit")
