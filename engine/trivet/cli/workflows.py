"""`trivet validate`, `graph` and `schema`."""

import json

from trivet.cli.options import Assignments, PluginFiles, WorkflowName, parse_assignments
from trivet.cli.terminal import counted, say
from trivet.registry import registry_with


def validate(
    workflow: WorkflowName, assignments: Assignments = None, plugin: PluginFiles = None
) -> None:
    """Check a workflow, and any parameters given, without running it."""
    from trivet.workflow.job import check_workflow
    from trivet.workflow.model import load_workflow

    registry = registry_with(plugin or ())
    loaded = load_workflow(workflow, registry)
    check_workflow(loaded, parse_assignments(assignments), registry)
    say(f"{loaded.file} is valid: {counted(len(loaded.stages), 'stage')}.")


def graph(workflow: WorkflowName, plugin: PluginFiles = None) -> None:
    """Print a workflow's stages as a Mermaid diagram."""
    from trivet.workflow.model import load_workflow
    from trivet.workflow.views import mermaid
    from trivet.workflow.wiring import check_wiring

    registry = registry_with(plugin or ())
    loaded = load_workflow(workflow, registry)
    check_wiring(loaded, registry)
    say(mermaid(loaded))


def schema(plugin: PluginFiles = None) -> None:
    """Print the JSON Schema of workflow files, for editors."""
    from trivet.workflow.views import json_schema

    say(json.dumps(json_schema(registry_with(plugin or ())), indent=2))
