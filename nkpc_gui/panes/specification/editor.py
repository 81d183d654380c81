"""The one way in which the pane's parts change the current model."""

from collections.abc import Callable
from typing import NamedTuple

from nkpc_engine.data.dataset import Dataset
from nkpc_engine.errors import InputError, listing
from nkpc_engine.model.editing import lost_requests
from nkpc_engine.model.spec import ModelSpec, TemplateChoice
from nkpc_gui.document import Document


class Shown(NamedTuple):
    """What the parts draw."""

    spec: ModelSpec
    data: Dataset
    choice: TemplateChoice | None
    """None for a typed equation."""
    built: tuple[str, ...]
    """The series that have formulas. They were made to be used, so the instrument grid offers them."""


Change = Callable[[ModelSpec], ModelSpec]


class Editor:
    """`refuse` hears why a change could not be made."""

    def __init__(self, document: Document, refuse: Callable[[str], object]) -> None:
        self._document = document
        self.refuse = refuse

    def apply(self, description: str, change: Change, merge: str | None = None) -> bool:
        """Changes start from the document's model, which may be an edit ahead of the one on show."""
        before = self._document.model
        if before is None:
            return False
        try:
            after = change(before)
        except InputError as error:
            self.refuse(str(error))
            return False
        self._document.replace_model(description, after, merge)
        if lost := lost_requests(before, after):
            self._document.tell(f"This change removed {listing(lost)}. Undo brings back what it removed.")
        return True
