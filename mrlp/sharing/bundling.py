"""`mrlp bundle`: what a referee needs, in one archive that tells nothing of its author."""

import io
import logging
import re
import zipfile
from dataclasses import replace
from importlib import resources
from pathlib import Path

import jinja2
import pyarrow as pa

from mrlp.analysis.reading.selection import ResultsFolder, Selection
from mrlp.errors import InputError
from mrlp.execution.campaign import with_stored_tables
from mrlp.files.paths import PathLike, at_home
from mrlp.files.toml_file import parse_toml
from mrlp.files.writing import write_file
from mrlp.search.user_files import ENTRY_FILE
from mrlp.store import portable, tables
from mrlp.store.address import keys_in_environment
from mrlp.store.folder import Folder
from mrlp.store.inputs import as_run_files, stored_inputs
from mrlp.store.locations import open_folder
from mrlp.store.manifest import (
    MANIFEST,
    STUDY_AS_RUN,
    Manifest,
    plugin_folder,
    read_manifest,
)
from mrlp.store.memory_folder import MemoryFolder
from mrlp.store.run_files import RunFiles
from mrlp.store.run_table import SCHEMA
from mrlp.store.writer import WINNER

_STORED = "stored/"
_OF_SWEEPS = (tables.TRIALS, tables.SOBOL, tables.VERDICT, WINNER)
_FOLDERS = re.compile(r"""(?<![^\s"'=(])(?:/|~/|[A-Za-z]:\\)[A-Za-z._\\][^"'\n]*[/\\]""")

_log = logging.getLogger(__name__)


def bundle(folder: PathLike, out: PathLike) -> Path:
    """Write a zip file with a study or sweep, its instances, code and runs, and how to check them.

    Hosts get numbers, and what runs printed is left out. Users' code and parameters are part of
    the runs' ids, so they stay as they are, and a warning names any that holds an absolute path.

    Parameters
    ----------
    folder
        The results folder or `s3://` address.
    out
        The zip file to write.

    Returns
    -------
    Path
        That file.
    """
    source = open_folder(folder)
    manifest = read_manifest(source)
    if manifest.plan.shard:
        raise InputError(f"{source} holds one shard of its study; join all with `mrlp merge` first")
    if at_home(out).suffix.lower() != ".zip":
        raise InputError(f"{out}: the name of a bundle must end in .zip")
    files = _files_of(ResultsFolder(source, manifest))
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as zipped:
        for name, content in sorted(files.items()):
            if any(key.encode() in content for key in keys_in_environment()):
                raise InputError(f"{source}: {name} holds one of your AWS keys; nothing is written")
            if not name.endswith(".parquet") and _FOLDERS.search(_text_of(content)):
                _log.warning("%s holds an absolute path, on which the runs depend.", name)
            zipped.writestr(name, content)
    write_file(out, archive.getvalue())
    return at_home(out)


def _text_of(content: bytes) -> str:
    return "" if b"\0" in content else re.sub("^#!.*", "", content.decode(errors="replace"))


def _files_of(source: ResultsFolder) -> dict[str, bytes]:
    plan, inputs = source.manifest.plan, stored_inputs(source.folder, source.manifest)
    text = inputs.get(STUDY_AS_RUN, b"").decode(errors="replace")
    if "instances" not in parse_toml(text):
        raise InputError(f"{source.folder}: its {STUDY_AS_RUN} holds no study or sweep to bundle")
    inputs |= {name: source.folder.read(name) or b"" for name in _OF_SWEEPS if plan.sweep}
    used = {plugin_folder(each.version) for each in plan.configurations}
    used.add(str(parse_toml(text).get("plugins")))  # it has the code of objectives too
    code: dict[str, dict[str, bytes]] = {}
    for name, content in list(inputs.items()):
        found = re.fullmatch(plugin_folder("([^/]+)/(.+)"), name)
        if found and plugin_folder(found[1]) not in used:
            del inputs[name]
            continue
        if name.endswith((ENTRY_FILE, WINNER)):
            inputs[name] = _FOLDERS.sub("", content.decode()).encode()
            if inputs[name] != content:
                _log.warning("%s loses a program's path, so a rerun gives other run ids.", name)
        if found:
            code.setdefault(found[1], {})[found[2]] = inputs[name]
    if any(name.startswith("mrlp-") for name in portable.all_code(code)):
        _log.warning("Functions that were given as objects, not files, cannot be run from it.")
    data = portable.portable(text, plan, code, stored_in=_STORED, code_in=".")
    inputs |= as_run_files(portable.format_study(data), plan, code)
    files = {_STORED + name: content for name, content in inputs.items() if content or "/" in name}
    _write_runs(source, MemoryFolder(files, _STORED))
    kind = "sweep" if plan.sweep else "study"
    template = jinja2.Template(resources.files("mrlp.sharing").joinpath("readme.md.j2").read_text())
    readme = template.render(manifest=source.manifest, kind=kind, has_code=bool(code))
    own = {"README.md": readme.encode(), f"{kind}.toml": portable.format_study(data).encode()}
    if clash := (files | own).keys() & portable.all_code(code):
        raise InputError(f"{source.folder}: a bundle needs the name {min(clash)} for itself")
    return files | own | portable.all_code(code)


def _write_runs(source: ResultsFolder, target: Folder) -> None:
    """The runs that count, their manifest and their tables."""
    aliases: dict[str, str] = {}

    def alias(host: str) -> str:
        return aliases.setdefault(host, f"host-{len(aliases) + 1}")

    invocations = [
        each | {"host": alias(each["host"]), "nodes": {alias(h): c for h, c in nodes.items()}}
        for each in source.manifest.invocations
        for nodes in [each.get("nodes", {})]
    ]
    manifest: Manifest = replace(source.manifest, invocations=invocations)
    target.write(MANIFEST, manifest.encode())
    selection, run_files = Selection([source]), RunFiles(target)
    for _, rows in selection.scan(SCHEMA.names[1:]):
        columns = dict(zip(rows.schema.names, rows.columns, strict=True))
        columns["host"] = list(map(alias, rows["host"].to_pylist()))
        columns["output"] = [""] * len(rows)
        run_files.add([pa.record_batch(columns, SCHEMA)])
    failures = [
        row
        | {"error": _FOLDERS.sub("", row["error"]).partition(":")[0], "details": "", "output": ""}
        for run_id, row in tables.read_failures(source.folder).items()
        if run_id in selection.index_of
    ]
    tables.write_failures(target, failures)
    if (selection.stored.origin < 0).any() or not manifest.plan.finished:
        _log.warning("%s has missing or failed runs, so its bundle will not verify.", source.folder)
    with_stored_tables(target)
