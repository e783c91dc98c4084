"""A model that a study names by import path: a `coupler.Model` as it is, or any other BMI class."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, Self

from numpy.typing import NDArray
from pydantic import ConfigDict, Field, PrivateAttr, ValidationInfo, model_validator

from coupler.documents import read_yaml, validate
from coupler.errors import InputError
from coupler.external.foreign import ForeignModel
from coupler.external.importing import import_class
from coupler.external.instance import LocalClass
from coupler.external.isolated import DECLARED, IsolatedModel
from coupler.external.library import Library
from coupler.external.options import ForeignOptions
from coupler.files import read_file
from coupler.model.base import Model
from coupler.model.options import Options
from coupler.model.variables import Input, Variable
from coupler.paths import DataPath, PathContext

_SET_BY_THE_STUDY = ("currency", "dynamic", "first_year", "study_protocols")


class LocalOptions(ForeignOptions):
    config: DataPath | None = Field(None, description="The file that the model initialises from")
    arguments: dict[str, Any] = Field(default_factory=dict, description="The keywords of its constructor")


class LocalModel(ForeignModel[LocalOptions]):
    """A plain BMI class or a library on this machine."""

    options_type = LocalOptions

    def __init__(self, bmi_class: Any) -> None:
        super().__init__()
        self._class = bmi_class

    def setup(self) -> None:
        options = self.options
        self.config = options.config
        if options.config is not None and not options.config.is_dir():
            read_file(options.config)
        source = LocalClass(self._class, options.config, options.arguments)
        self.adopt(self.instance_of(source, options.seed), options)


def _is_a_model(found: Any) -> bool:
    return isinstance(found, type) and issubclass(found, Model)


def _validated(options_type: type[Options], content: dict[str, Any], context: PathContext) -> Options:
    return validate(
        options_type, content, lambda keys: ".".join(map(str, keys)) or "options", context=context
    )


def _own_options(model: type[Model[Any]], given: dict[str, Any], context: PathContext) -> Options:
    """The options in the entry, over those in its config file. Each path is relative to its own file."""
    options_type = model.options_type
    if "config" not in given or "config" in options_type.model_fields:
        return _validated(options_type, given, context)
    inline = {key: value for key, value in given.items() if key != "config"}
    if option := options_type._config_option:
        return _validated(options_type, {option: given["config"]} | inline, context)
    config = context.resolve(Path(str(given["config"])))
    in_file = read_yaml(config)
    inline = {
        key: value for key, value in inline.items() if not (key in _SET_BY_THE_STUDY and key in in_file)
    }
    from_file = _validated(options_type, in_file | inline, PathContext(config.parent))
    from_study = _validated(options_type, in_file | inline, context)
    return from_file.model_copy(update={key: value for key, value in from_study if key in inline})


class ImportedOptions(Options):
    """Which other keys are right depends on the class, so validating this imports it."""

    model_config = ConfigDict(extra="allow")

    bmi: str
    import_from: DataPath = Field(Path(), validate_default=True, description="Where else its module may lie")
    dynamic: bool | None = None
    first_year: int | None = None
    study_protocols: tuple[str, ...] | None = None
    _found: Any = PrivateAttr()
    _options: Options = PrivateAttr()

    @model_validator(mode="wrap")
    @classmethod
    def _resolve(cls, content: Any, handler: Any, info: ValidationInfo) -> Self:
        entry = handler(content)
        context = info.context if isinstance(info.context, PathContext) else PathContext(Path())
        try:
            found: Any = Library.named_by(entry.bmi, entry.import_from)
            if found is None:
                found = import_class(entry.bmi, entry.import_from)
            else:
                read_file(found.path)
            model = found if _is_a_model(found) else LocalModel
            unwanted = {"bmi", "import_from", *_SET_BY_THE_STUDY} - model.options_type.model_fields.keys()
            given = {key: value for key, value in content.items() if key not in unwanted}
            options = _own_options(model, given, context)
        except InputError as error:
            raise ValueError(" ".join(error.problems)) from None
        # The results record these, with defaults filled in and paths made absolute.
        resolved = options.model_dump(mode="json", by_alias=True, exclude_none=True)
        entry = handler(resolved | {"bmi": entry.bmi, "import_from": entry.import_from})
        entry._found, entry._options = found, options
        return entry

    def may_share_memory(self, earlier: Collection[str]) -> bool:
        """Static variables are common in a library, and matter in any class that is started twice."""
        return isinstance(self._found, Library) or (not _is_a_model(self._found) and self.bmi in earlier)


class ImportedModel(Model[ImportedOptions]):
    """Stands in for the class that the options name."""

    options_type = ImportedOptions
    own_process = False
    _inner: Model[Any] | None = None

    @property
    def inner(self) -> Model[Any]:
        if self._inner is None:
            raise InputError("the model is not initialised. Call initialize first.")
        return self._inner

    def start(self, options: Any) -> None:
        self.options, found = options, options._found
        if _is_a_model(found):
            self._inner = new_model(found, own_process=self.own_process)
        else:
            self._inner = LocalModel(found)
            self._inner.own_process = self.own_process
        self.inner.start(options._options)
        self._mirror()

    def _mirror(self) -> None:
        for name in (*DECLARED, "state"):
            setattr(self, name, getattr(self.inner, name))

    def _remedy_for_unknown(self, name: str) -> str:
        return self.inner._remedy_for_unknown(name)

    def unit(self, variable: Variable) -> str:
        return self.inner.unit(variable)

    def _on_given(self, name: str) -> None:
        self.inner._on_given(name)

    def check_bounds(self, variable: Input, values: NDArray[Any]) -> None:
        self.inner.check_bounds(variable, values)

    def step(self) -> None:
        self.inner.update()
        self._mirror()

    def update(self) -> None:
        self.step()

    def check_inputs(self) -> None:
        self.inner.check_inputs()
        self._mirror()

    def cold_start(self) -> None:
        self.inner.cold_start()

    def save_state(self) -> dict[str, NDArray[Any]]:
        return self.inner.save_state()

    def restore_state(self, saved: Mapping[str, NDArray[Any]]) -> None:
        self.inner.restore_state(saved)
        self._mirror()

    def finalize(self) -> None:
        if self._inner is not None:
            self._inner.finalize()


def new_model(model_class: type[Model[Any]], *, own_process: bool) -> Model[Any]:
    """An adapter stays here, to keep step with others, and sends only its BMI model to a process."""
    if not issubclass(model_class, ForeignModel | ImportedModel):
        return IsolatedModel(model_class) if own_process else model_class()
    model = model_class()
    model.own_process = own_process
    return model


def foreign_model(model: Model[Any]) -> ForeignModel[Any] | None:
    inner = model.inner if isinstance(model, ImportedModel) else model
    return inner if isinstance(inner, ForeignModel) else None
