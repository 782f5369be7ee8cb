"""Filling a store, so that a run which is cut off at any moment can be resumed.

A piece is computed, checked, written whole under its final name, and only then entered in the
manifest, which is itself replaced whole. One process writes, under a lock that dies with it.
"""

from __future__ import annotations

import errno
import fcntl
import shutil
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from math import log2
from pathlib import Path

from ..arguments import describe_bytes
from ..errors import StoreError, TooLargeError
from ..files import draft_of, replacing
from ..newforms.form import Form
from ..running.parallel import map_in_order
from ..running.resources import Resources
from ..tables.job import Job
from ..tables.pieces import DENSITY, Piece
from ..tables.plan import Plan
from ..tables.routes import make_plan
from ..tables.rows import View
from .manifest import MANIFEST, PIECES, Manifest, damage, piece_path
from .parquet import encode_piece, libraries
from .reader import open_view

LOCK = ".lock"
_claims: dict[Path, object] = {}


def _existing(folder: Path, form: Form, sign: int, algorithm: str, start: int) -> Manifest | None:
    """Return the manifest of this job, or None for a folder that is free. Refuse any other."""
    if not folder.exists():
        return None
    if not folder.is_dir():
        raise StoreError(f"{folder} is a file, and a store needs a folder")
    names = {path.name for path in folder.iterdir()} - {LOCK, draft_of(Path(MANIFEST)).name}
    if not names:
        return None
    if MANIFEST not in names:
        raise StoreError(
            f"{folder} holds other files, such as {min(names)}: choose an empty folder"
        )
    manifest = Manifest.read(folder)
    plan, wanted = manifest.plan, form.description()
    same_form = (plan.form["curve"] or plan.form["name"]) == (wanted["curve"] or wanted["name"])
    if not (
        same_form
        and (plan.sign, manifest.start) == (sign, start)
        and algorithm in ("auto", plan.algorithm)
    ):
        model = f" = [{','.join(plan.form['curve'])}]" if plan.form["curve"] else ""
        raise StoreError(
            f"{folder} holds another job: {plan.twists} twists of {plan.form['name']}{model} from "
            f"|D| = {manifest.start}, with algorithm={plan.algorithm!r}"
        )
    return manifest


def _require_disk(folder: Path, plan: Plan, cells: float, bound: int) -> None:
    """A row takes about a byte for D, and the bits of each integer, which grows as |D|^(1/4)."""
    integers = 12 if plan.uses_symbols else (log2(bound) / 4 + 6) / 8
    even = sum(len(r.residues) / r.prime / r.divisor for r in plan.routes if r.root_number > 0)
    needed = DENSITY * cells * (1.25 + even * integers * plan.degree) + 10**5
    parent = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    free = shutil.disk_usage(parent).free
    if cells and needed > free:
        raise TooLargeError(
            f"the store {folder} needs about {describe_bytes(needed)} more of disk, and "
            f"{describe_bytes(free)} is free"
        )


@contextmanager
def _writing_to(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with (folder / LOCK).open("ab") as lock:
            try:
                # Unlike flock, this lock is not inherited by forked workers that outlive a crash.
                fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except (BlockingIOError, PermissionError):
                raise StoreError(f"the store {folder} is in use by another run") from None
            yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise StoreError(
            f"the disk is full ({error.strerror}) while writing {folder}; the finished pieces are "
            "kept, so free some space and run the same command again"
        ) from error


@contextmanager
def _claimed(folder: Path) -> Iterator[None]:
    """Keep out other threads, which would share this process's lock."""
    key, token = folder.resolve(), object()
    if _claims.setdefault(key, token) is not token:
        raise StoreError(f"the store {folder} is in use by another run")
    try:
        yield
    finally:
        del _claims[key]


def _unfinished(folder: Path, manifest: Manifest, bound: int) -> list[Piece]:
    def is_sound(piece: Piece) -> bool:
        receipt = manifest.pieces[piece]
        return receipt is not None and damage(folder, piece, receipt) is None

    pieces = [piece for piece in manifest.pieces if piece.start < bound]
    verdicts = map_in_order(is_sound, pieces, "checking pieces")
    return [piece for piece, sound in zip(pieces, verdicts, strict=True) if not sound]


def fill_store(
    folder: Path,
    form: Form,
    sign: int,
    algorithm: str,
    start: int,
    bound: int,
    resources: Resources,
) -> View:
    libraries()
    manifest = _existing(folder, form, sign, algorithm, start)
    job = Job(form, manifest.plan if manifest else make_plan(form, sign, algorithm), resources)
    _require_disk(folder, job.plan, max(0, bound - (manifest.bound if manifest else start)), bound)
    with _claimed(folder), _writing_to(folder):
        # Another run may have come and gone since the first look.
        manifest = _existing(folder, form, sign, algorithm, start) or Manifest(
            job.plan, start, start
        )
        if manifest.plan != job.plan:
            job = Job(form, manifest.plan, resources)
        stale = _unfinished(folder, manifest, bound)
        pieces = job.fit(stale) + job.cut(manifest.bound, max(bound, manifest.bound))
        _require_disk(
            folder, job.plan, sum(p.cell_count(job.plan.routes[p.route]) for p in pieces), bound
        )
        for piece in stale:
            del manifest.pieces[piece]
            for path in (piece_path(folder, piece), draft_of(piece_path(folder, piece))):
                path.unlink(missing_ok=True)
        manifest.pieces |= dict.fromkeys(pieces)
        manifest.bound = max(bound, manifest.bound)
        if pieces or not (folder / MANIFEST).exists():
            manifest.write(folder)
        (folder / PIECES).mkdir(exist_ok=True)
        wanted = [piece for piece in pieces if piece.start < bound]
        with closing(job.run(wanted, partial(encode_piece, job.plan))) as results:
            for piece, encoded in results:
                with replacing(piece_path(folder, piece), exclusive=True) as file:
                    file.write(encoded.data)
                manifest.pieces[piece] = encoded.receipt
                manifest.write(folder)
    return job.confirm(open_view(folder, manifest, bound))
