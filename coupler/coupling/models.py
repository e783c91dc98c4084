"""Starting the models that a study names."""

from __future__ import annotations

from collections.abc import MutableMapping
from contextlib import suppress
from typing import Any

from coupler.coupling.driver import Driver
from coupler.documents import validate
from coupler.errors import CouplerError, InputError, ModelCrash, SolveError
from coupler.external.imported import ImportedOptions, new_model
from coupler.files import recording_hashes
from coupler.model.base import Model
from coupler.model.options import Options
from coupler.registry import import_object, registry
from coupler.study.loading import StudyFile

# Models that are started, by name, class and options. Whoever passes one in finalises them.
ModelCache = MutableMapping[tuple[str, str, str], Driver]

_ADAPTERS = {"bmi": "coupler.external.imported:ImportedModel", "grpc": "coupler.external.remote:RemoteModel"}


def plugin_class(name: str) -> type[Model[Any]]:
    found = registry().load("model", name)
    if not (isinstance(found, type) and issubclass(found, Model)):
        raise InputError(f"the plugin '{name}' is not a coupler.Model. Join a plain BMI class with 'bmi:'.")
    return found


def class_and_options(file: StudyFile, name: str) -> tuple[type[Model[Any]], Options]:
    study = file.study
    given = study.models[name].model_dump(exclude_none=True, exclude={"own_process"})
    try:
        if "plugin" in given:
            model_class = plugin_class(given.pop("plugin"))
        else:
            adapter = next(_ADAPTERS[source] for source in _ADAPTERS if source in given)
            model_class = import_object(adapter, "the adapter")
    except InputError as error:
        raise InputError(f"{file.place(('models', name, 'plugin'))}: {error}") from None
    from_study = {
        "currency": study.currency,
        "dynamic": study.coupling.over_years,
        "study_protocols": study.coupling.protocols,
        "first_year": study.coupling.first_year or None,
    }
    fields = model_class.options_type.model_fields
    content = {key: value for key, value in from_study.items() if key in fields and value is not None} | given
    return model_class, validate(
        model_class.options_type,
        content,
        lambda keys: file.place(("models", name, *keys)),
        context=file.paths,
    )


def _needs_own_process(file: StudyFile, name: str, options: Options) -> bool:
    models = file.study.models
    if file.study.coupling.time_limit is not None:
        if models[name].own_process is False:
            raise InputError(
                f"{file.place(('models', name, 'own_process'))}: only a process of its own can be stopped at "
                "coupling.time_limit. Remove one of the two."
            )
        return True
    if (asked := models[name].own_process) is not None:
        return asked
    earlier = [entry.bmi or "" for entry in list(models.values())[: list(models).index(name)]]
    return isinstance(options, ImportedOptions) and options.may_share_memory(earlier)


def start_model(file: StudyFile, name: str, cache: ModelCache | None) -> Driver:
    model_class, options = class_and_options(file, name)
    own_process = _needs_own_process(file, name, options)
    key = (
        name,
        f"{model_class.__module__}:{model_class.__qualname__} {own_process}",
        options.model_dump_json(),
    )
    if cache is not None and key in cache and not cache[key].crashed:
        return cache[key]
    driver = _start(name, model_class, options, own_process=own_process)
    if cache is not None:
        cache[key] = driver
    return driver


def _start(name: str, model_class: type[Model[Any]], options: Options, *, own_process: bool) -> Driver:
    model = None
    try:
        with recording_hashes() as hashes:
            model = new_model(model_class, own_process=own_process)
            model.start(options)
        return Driver(name, model, hashes)
    except (Exception, SystemExit) as error:
        if model is not None:
            with suppress(Exception):
                model.finalize()
        if isinstance(error, InputError):
            raise InputError(*(f"model '{name}': {problem}" for problem in error.problems)) from None
        if isinstance(error, CouplerError):
            raise SolveError(f"model '{name}', while starting: {error}") from error
        raise ModelCrash(f"model '{name}' crashed while starting: {type(error).__name__}: {error}") from error
