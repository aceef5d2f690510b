"""For plugin authors' tests: run a stage on data in memory, and check the engine's contract.

The contract is that a stage gives the same result twice, for any sharding of its input, and after a
trip through the store. The checks raise AssertionError, saying which part was broken.
"""

from trivet.testing.checks import check_stage, check_workflow, run_stage

__all__ = ["check_stage", "check_workflow", "run_stage"]
