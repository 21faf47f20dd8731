"""What the TOML file of an export holds."""

import re
import tomllib
from functools import cache
from importlib import resources
from typing import Any, Literal

from valueadded.core.catalog import Catalog
from valueadded.core.settings.loading import overlay
from valueadded.core.settings.reading import Option
from valueadded.core.settings.section import Section

Headings = list[str]  # Of which a file's first is read.
Kind = Literal["id", "text", "float", "flag", "date"]
KINDS: tuple[Kind, ...] = ("id", "text", "float", "flag", "date")
PERSONAL = ("given_name", "family_name", "email")  # Fields that may be a student's, and are read only where needed.


class Role(Section):
    """One kind of file in an export. Its fields are typed by the table that lists them, and blank where absent."""

    called: str  # Its usual name, for messages.
    known_by: list[str]  # The fields that such a file must have. `a|b` is either.
    # Where those could be another kind of file's too: headings that only this kind has, and a pattern for its name.
    marks: Headings = []
    named: str = ""
    not_named: str = ""  # A pattern for the name of another test's file, or for one of its headings.
    is_main: bool = False  # An export is there if a file of one of its main kinds is.
    needed_for: str = ""  # What an export cannot do without it.
    found_beside: bool = False  # A file with its usual name beside a main file is read, whether or not it is listed.

    id: dict[str, Headings] = {}
    text: dict[str, Headings] = {}
    float: dict[str, Headings] = {}
    flag: dict[str, Headings] = {}
    date: dict[str, Headings] = {}
    never_blank: list[str] = []
    for_each: str = ""  # Headings with {} in them come once for each value of this field, as in `SS_{}`.
    keep: dict[str, list[str]] = {}  # By heading: the only values whose rows are read, in a file that has it.

    key: str = ""  # The field by which other files refer to a row.
    unique_within: str = ""  # A field with which the key may be unique, where it is not alone.
    refers: dict[str, str] = {}  # Another kind of file, and the field that holds its key. Gives the column KIND_row.

    @property
    def fields(self) -> dict[str, tuple[Kind, Headings]]:
        """Each field's kind and possible headings, by its name."""
        return {name: (kind, headings) for kind in KINDS for name, headings in getattr(self, kind).items()}


class Check(Section):
    """A query for the `origin` of each row at fault. A `figure` that it gives fills any {} in the problem."""

    sql: str
    field: str  # The one to quote.
    problem: str
    remedy: str
    refuses: bool = False


class Made(Section):
    """How an export gives one table: a query, or a file that is read as it is.

    The query gives the table's columns and the `origin` that each row cites, and may list others that lie `behind` it.
    """

    sql: str = ""
    file: str = ""
    needs: list[str] = []  # Kinds of file, or fields as `kind.field`, of which there must be one.
    is_main: bool = False  # Otherwise a table of the user's own comes first.
    checks: dict[str, Check] = {}
    names: str = ""  # A query for the `given_name` and `family_name` of the student behind each `origin` that it cites.

    @property
    def queries(self) -> list[str]:
        """The query that makes the table, and those that check it."""
        return [self.sql, *(check.sql for check in self.checks.values())]


class Guess(Section):
    """Settings that `init` proposes. The query gives each `value`, and its `key` if it has one."""

    setting: str
    sql: str
    why: str
    to_fill_in: bool = False  # The line is written as a comment, since only the user knows its value.


class Layout(Section):
    """One system's export: its files and their fields, and the queries that make tables of them."""

    name: str
    title: str
    offered_as: str  # After `init --from`.
    order: int = 0  # A file that two layouts could read goes to the one with the lower number.
    about: str = ""
    dates: Literal["day-first", "month-first"] = "month-first"  # Unless a file's own dates show otherwise.
    missing: list[str] = []  # Further texts that mean no value.
    is_one_folder: bool = False  # Each main file, with those beside it, is an export of its own.
    is_one_file: bool = False  # Each main file is an export of its own, so it has options of its own.
    unused: str = ""  # A pattern for the names of its files that nothing needs.
    one_kind_each: bool = False  # Its main kinds of file have the same fields, so only a mark tells them apart.
    # Fields whose headings are different ids. One is chosen for the whole export. True if it may be none.
    ids: dict[str, bool] = {}
    options: dict[str, Option] = {}
    labels: dict[str, dict[str, list[str]]] = {}  # For each flag: the words for `yes`, `no` and `blank`.
    files: dict[str, Role]
    macros: dict[str, str] = {}
    views: dict[str, str] = {}
    tables: dict[str, Made]
    guesses: dict[str, Guess] = {}
    settings: dict[str, dict[str, Any]] = {}  # By a table: the settings that go with it.

    def behind(self, *queries: str) -> list[str]:
        """The kinds of file and the views that some queries need, each after those that it needs itself."""
        needed: list[str] = []
        for name in re.findall(r"\b(?:FROM|JOIN) (\w+)", " ".join(queries)):
            if name in self.views:
                needed += [*self.behind(self.views[name]), name]
            elif name in self.files:
                needed += [*self.behind(*(f"FROM {other}" for other in self.files[name].refers)), name]
        return list(dict.fromkeys(needed))

    def roles_for(self, table: str) -> list[str]:
        """The files that a table's queries read, at any remove."""
        return [name for name in self.behind(*self.tables[table].queries) if name in self.files]

    def only_for(self, table: str) -> "Layout":
        """Without the flags, numbers and names that a table has no use for, so that a bad one does not refuse it."""
        queries = self.tables[table].queries
        words = set(
            re.findall(r"\w+", " ".join([*queries, *(self.views.get(name, "") for name in self.behind(*queries))]))
        )

        def narrowed(role: Role) -> Role:
            words.update(field for fields in role.known_by for field in fields.split("|"))
            kept = {
                kind: {name: own for name, own in getattr(role, kind).items() if name in words}
                for kind in ("flag", "float")
            }
            kept["text"] = {name: own for name, own in role.text.items() if name in words or name not in PERSONAL}
            return role.model_copy(update=kept)

        return self.model_copy(update={"files": {name: narrowed(role) for name, role in self.files.items()}})

    def with_names(self, table: str) -> "Layout":
        """The same layout, for one table whose rows also have their students' names."""
        made = self.tables[table]
        sql = (
            "SELECT own.*, given_name AS student_first_name, family_name AS student_last_name "
            f"FROM ({made.sql}) own JOIN (SELECT DISTINCT * FROM ({made.names})) USING (origin)"
        )
        return self.model_copy(update={"tables": {table: Made(sql=sql)}}).only_for(table)

    @property
    def headings(self) -> set[str]:
        """Every heading that any of its files may have."""
        return {each for role in self.files.values() for _, headings in role.fields.values() for each in headings}


def layouts_of(catalog: Catalog) -> dict[str, Layout]:
    """Every method's layouts by name, in the order in which `init` tries them."""
    every = (layout for method in catalog.methods.values() if method.exports for layout in _layouts_in(method.exports))
    return {layout.name: layout for layout in sorted(every, key=lambda layout: (layout.order, layout.name))}


def shared_labels(package: str) -> dict[str, dict[str, list[str]]]:
    """The words for each flag's values that a package's exports know."""
    return {name: words for layout in _layouts_in(package) for name, words in layout.labels.items()}


@cache
def _layouts_in(package: str) -> list[Layout]:
    """A file may be `like` another, and give only what differs. One with no title holds what others share."""
    files = (file for file in resources.files(package).iterdir() if file.name.endswith(".toml"))
    texts = {file.name.removesuffix(".toml"): tomllib.loads(file.read_text(encoding="utf-8")) for file in files}
    whole = {name: _with_likeness(name, texts) for name in texts}
    return [
        Layout.model_validate(
            own | {"name": name, "files": {role: _with_likeness(role, own["files"]) for role in own["files"]}}
        )
        for name, own in whole.items()
        if "title" in own
    ]


def _with_likeness(name: str, siblings: dict[str, Any]) -> dict[str, Any]:
    own = dict(siblings[name])
    return overlay(_with_likeness(own.pop("like"), siblings), own) if "like" in own else own
