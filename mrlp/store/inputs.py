"""What a results folder keeps of its study: the file, the instances and the users' code."""

import json
import textwrap

from mrlp.files.toml_file import parse_toml
from mrlp.formats.native import format_native
from mrlp.problem.own_objective import OwnObjective
from mrlp.search.algorithm import Algorithm
from mrlp.search.user_files import version_of
from mrlp.search.user_functions import UserFunction
from mrlp.store import format_2, portable
from mrlp.store.folder import Folder
from mrlp.store.manifest import FORMAT_VERSION, STUDY_AS_RUN, Manifest, instance_file, plugin_folder
from mrlp.store.suite_files import naming_file, suite_instances
from mrlp.study.plan import Plan
from mrlp.study.study_file import Study


def inputs_of(study: Study) -> dict[str, bytes]:
    algorithms = [configuration.algorithm for configuration in study.configurations.values()]
    # A sweep has found the functions of its space, though it has not planned their runs yet.
    operators = (function for each in algorithms for function in (each.found or {}).values())
    objectives = (own for instance in study.instances.values() for own in instance.functions)
    every: tuple[Algorithm | UserFunction | OwnObjective, ...] = (
        *algorithms,
        *operators,
        *objectives,
    )
    code = {each.version: each.sources for each in every if each.sources}
    named, files = suite_instances(parse_toml(study.text)), {}
    for key, instance in study.instances.items():
        text = naming_file(named[key], instance.name) if key in named else format_native(instance)
        files[instance_file(key)] = text.encode()
    for version, sources in code.items():
        files |= {f"{plugin_folder(version)}/{name}": content for name, content in sources.items()}
    return files | as_run_files(study.text, study.plan, code)


def as_run_files(text: str, plan: Plan, code: portable.Code) -> dict[str, bytes]:
    """The study file so that it runs from the results folder, after the files that it needs."""
    if portable.stands_alone(text, plan, code):
        return {STUDY_AS_RUN: text.encode()}
    together = portable.all_code(code)
    home = plugin_folder(min(code) if len(code) == 1 else version_of(together))
    data = portable.portable(text, plan, code, stored_in="", code_in=home)
    if data != parse_toml(text):
        text = f"{portable.format_study(data)}\n# As it was written:\n{textwrap.indent(text, '# ')}"
    files = {f"{home}/{name}": content for name, content in together.items()}
    files |= portable.best_known_file(data, plan) | portable.published_file(data, plan)
    return files | {STUDY_AS_RUN: text.encode()}


def stored_inputs(folder: Folder, manifest: Manifest) -> dict[str, bytes]:
    """Those that the manifest's plans use, as the newest format holds them."""
    plans = (manifest.plan, *manifest.retired)
    names = [instance_file(each.id) for plan in plans for each in plan.instances]
    names += [f"plugins/{name}" for name in folder.files("plugins", deep=True)]
    names += [portable.BEST_KNOWN, portable.PUBLISHED, STUDY_AS_RUN]
    found = {name: folder.read(name) for name in names}
    if starts := format_2.starts_of(folder, is_older=manifest.format < FORMAT_VERSION):
        found[format_2.STARTS] = json.dumps(starts).encode()
    return {name: content for name, content in found.items() if content is not None}
