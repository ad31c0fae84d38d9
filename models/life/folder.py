"""What can be done to a model's folder. Each change is atomic, and enters the folder's history.

The current model's files lie at the top, where every release looks for them. The candidate and the former models lie
in folders of their own below.
"""

import shutil
from contextlib import suppress
from pathlib import Path

from models.bundle import FARM, FILES, MANIFEST, Model, check_destination, fits, load_model, write_model
from models.life.experience import Experience
from models.life.record import CANDIDATE, FORMER, Act, Entry, Kept, Life, read_life, write_life
from models.swapping import changing
from scada.errors import InputError, suggest
from scada.farm import load_farm, read_farm_text

KEPT_MODELS = 3


def install(model: Model, folder: Path, act: Act) -> Experience | None:
    """Make a model that was just trained the current one. Returns the one that it has replaced, if any."""
    check_destination(folder)
    with changing(folder) as draft:
        replaces_one = (draft / MANIFEST).exists()
        life = read_life(folder)
        former = _retire(draft, life, model.id, model.farm_text) if replaces_one else None
        write_model(model, draft)
        if replaces_one:
            _note(draft, life, Entry("trained", model.experience, former.id if former else None, act))
        return former


def put_on_trial(model: Model, folder: Path, act: Act, *, farm_then: str | None = None) -> None:
    """It takes the place of any candidate before it. `farm_then` is the folder's farm.toml when training began."""
    current = load_model(folder)
    if model.farm.name != current.farm.name:
        raise InputError(f"The candidate is of farm {model.farm.name!r}, and {folder} of {current.farm.name!r}.")
    if model.id == current.id:
        raise InputError(f"{model.id} is the current model already.")
    with changing(folder) as draft:
        life = read_life(folder)
        if life.candidate:
            _discard(draft, life, life.candidate, Act(act.by, act.at, [f"{model.id} took its place."]))
        elif (draft / CANDIDATE).exists():
            raise InputError(f"{folder / CANDIDATE} is in the way. Move it out of the model's folder.")
        (draft / CANDIDATE).mkdir()
        write_model(model, draft / CANDIDATE)
        life.candidate = Kept(model.experience, model.farm_text in (current.farm_text, farm_then))
        _note(draft, life, Entry("put on trial", model.experience, None, act))


def promote(folder: Path, act: Act, *, judged: tuple[str, str] | None = None) -> Entry:
    """`judged` holds the ids of the current model and of the candidate, if the decision rests on their trial."""
    load_model(folder)
    with changing(folder) as draft:
        life = read_life(folder)
        candidate = candidate_of(life, folder, judged)
        life.candidate = None
        former = _bring_in(draft, life, candidate, draft / CANDIDATE, folder)
        return _note(draft, life, Entry("promoted", candidate.model, former.id if former else None, act))


def drop(folder: Path, act: Act, *, judged: tuple[str, str] | None = None) -> Entry:
    """End the trial, and delete the candidate."""
    load_model(folder)
    with changing(folder) as draft:
        life = read_life(folder)
        return _discard(draft, life, candidate_of(life, folder, judged), act)


def roll_back(folder: Path, act: Act, to: str | None = None) -> Entry:
    """To the model before, or to the former one with this id. The one that it replaces is kept in its turn."""
    if not read_life(folder).former:
        raise InputError(f"{folder} holds no former model to go back to.")
    with changing(folder) as draft:
        life = read_life(folder)
        by_id = {kept.model.id: kept for kept in life.former}
        if to is not None and to not in by_id:
            raise InputError(f"{folder} holds no former model {to!r}. {suggest(to, by_id)}")
        chosen = life.former[0] if to is None else by_id[to]
        life.former.remove(chosen)
        former = _bring_in(draft, life, chosen, draft / FORMER / chosen.model.id, folder)
        return _note(draft, life, Entry("rolled back", chosen.model, former.id if former else None, act))


def note_failure(folder: Path, act: Act) -> Entry:
    """Of the training of a candidate."""
    current = load_model(folder)
    with changing(folder) as draft:
        return _note(draft, read_life(folder), Entry("not renewed", current.experience, None, act))


def candidate_of(life: Life, folder: Path, judged: tuple[str, str] | None = None) -> Kept:
    if not life.candidate:
        raise InputError(f"{folder} has no candidate. `windwarden model try NEW` puts a model on trial.")
    if judged and judged != (load_model(folder).id, life.candidate.model.id):
        raise InputError(f"The models in {folder} have changed since their trial was judged.")
    return life.candidate


def _discard(draft: Path, life: Life, candidate: Kept, act: Act) -> Entry:
    shutil.rmtree(draft / CANDIDATE, ignore_errors=True)
    life.candidate = None
    return _note(draft, life, Entry("dropped", candidate.model, None, act))


def _bring_in(draft: Path, life: Life, kept: Kept, source: Path, folder: Path) -> Experience | None:
    """Returns the model that it has replaced."""
    model = load_model(folder / source.relative_to(draft))
    files = {name: (source / name).read_bytes() for name in FILES}
    next_farm = model.farm_text
    with suppress(InputError):  # a damaged model is one reason to go back
        if kept.shares_farm and fits(load_farm(draft / FARM), model):
            next_farm = read_farm_text(draft / FARM)
    shutil.rmtree(source)
    former = _retire(draft, life, model.id, next_farm)
    for name, content in (files | {FARM: next_farm.encode()}).items():
        (draft / name).write_bytes(content)
    return former


def _retire(draft: Path, life: Life, next_id: str, next_farm: str) -> Experience | None:
    """Move the current model among the former ones. One that cannot be loaded is not worth keeping."""
    try:
        current = load_model(draft)
    except InputError:
        return None
    if current.id == next_id:  # trained again with the same result
        return current.experience
    place = draft / FORMER / current.id
    for name in (current.id, next_id):
        shutil.rmtree(draft / FORMER / name, ignore_errors=True)
    place.mkdir(parents=True)
    for name in FILES:
        (draft / name).rename(place / name)
    life.former = [kept for kept in life.former if kept.model.id not in (current.id, next_id)]
    if current.farm_text != next_farm:
        life.former = [Kept(kept.model, shares_farm=False) for kept in life.former]
    life.former.insert(0, Kept(current.experience, shares_farm=current.farm_text == next_farm))
    for oldest in life.former[KEPT_MODELS:]:
        shutil.rmtree(draft / FORMER / oldest.model.id, ignore_errors=True)
    del life.former[KEPT_MODELS:]
    return current.experience


def _note(draft: Path, life: Life, entry: Entry) -> Entry:
    life.history.append(entry)
    write_life(life, draft)
    return entry
