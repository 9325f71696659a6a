"""A notebook's exercises. Each has three cells, tagged `exercise`, `answer` and `solution`.

The solution is a Markdown cell: a fold with reasoning, code, and that code's output. So a run or a sweep
spends no time on it, and "Run All" gives nothing away. The tests and `refresh` run the solutions, in order,
after the notebook's last cell. For each line of a solution like

    own_frequency = damper.frequency_hz  # answer: the damper's own frequency, in Hz

`refresh` writes a check into the `answer` cell.
"""

import math
import re
from collections.abc import Iterator, Sequence
from copy import deepcopy
from pathlib import Path
from typing import Any, NamedTuple

from nbformat.v4 import new_code_cell, new_output

from tmdnb.checks import InputError
from tmdnb.suite import answers

RUN_TAG = "solution-run"
_CODE = re.compile(r"(?P<block>```python\n(?P<code>.*?)```\n)(?:\n```text\n(?P<output>.*?)```\n)?", re.DOTALL)
_ANSWER = re.compile(r'(?P<name>\w+) = .*# answer: (?P<asked>[^"\\]{1,60}?)(?:, within (?P<percent>[1-5])%)?')
_CHECKS_HEADING = "# To check an answer, put it in place of the three dots, and run this cell."
_IMPORT = "from tmdnb.suite import answers as _answers\n"


class _Answer(NamedTuple):
    name: str  # of the solution's variable
    asked: str  # what the student is told to give
    within: float | None  # the author's tolerance, if any


class _Exercise(NamedTuple):
    answer_cell: Any
    solution_cell: Any
    answers: list[_Answer]

    def checks(self) -> dict[_Answer, str]:
        """For each answer, the arguments that follow the attempt in its check: the key and any tolerance."""
        found = re.findall(r'^report\.check\("(.*)", \.\.\., (.*)\)$', self.answer_cell.source, re.MULTILINE)
        if [asked for asked, _ in found] != [answer.asked for answer in self.answers]:
            raise InputError(
                "An exercise's checks are not those that its solution names. Refresh the notebook."
            )
        return {answer: arguments for answer, (_, arguments) in zip(self.answers, found, strict=True)}


def _has_tag(cell: Any, tag: str) -> bool:
    return tag in cell.metadata.get("tags", [])


def solutions(notebook: Any) -> list[Any]:
    return [cell for cell in notebook.cells if _has_tag(cell, "solution")]


def _exercises(notebook: Any) -> Iterator[_Exercise]:
    """A solution belongs to the cell tagged `answer` just before it."""
    taken = _lessons_names(notebook)
    for before, cell in zip(notebook.cells, notebook.cells[1:], strict=False):
        if not _has_tag(cell, "solution"):
            continue
        named = _named_answers(cell.source)
        for answer in named:
            if answer.name in taken:  # a blank exercise could then earn a mark
                raise InputError(f"The answer {answer.name} has a name that is already in use. Rename it.")
            taken.add(answer.name)
        if _has_tag(before, "answer"):
            yield _Exercise(before, cell, named)
        elif named:
            raise InputError(f"The solution that names {named[0].name} must follow a cell tagged `answer`.")


def _lessons_names(notebook: Any) -> set[str]:
    names = set()
    for cell in notebook.cells:
        if cell.cell_type == "code" and not _has_tag(cell, "answer"):
            names |= set(re.findall(r"^(\w+) = ", cell.source, re.MULTILINE))
    return names


def _named_answers(text: str) -> list[_Answer]:
    named = []
    for line in text.splitlines():
        if "# answer" not in line:
            continue
        match = _ANSWER.fullmatch(line.rstrip())
        if not match or "within" in match["asked"].rpartition(",")[2]:
            raise InputError(
                f"Cannot read the answer in {line!r}. Write `name = value  # answer: what to give`, not "
                "indented, in at most 60 characters and without quotation marks. It may end with a tolerance "
                "from `, within 1%` to `, within 5%`."
            )
        within = int(match["percent"]) / 100 if match["percent"] else None
        named.append(_Answer(match["name"], match["asked"], within))
    return named


def with_solutions_as_cells(notebook: Any, *, verify_checks: bool = False) -> Any:
    """A copy that ends with each solution's code as a cell, whose output is the one in the fold.

    With `verify_checks`, which needs the default parameters, a cell raises unless each of its checks accepts
    the solution and rejects an answer that is 10% off.
    """
    checks: dict[_Answer, str] = {}
    for exercise in _exercises(notebook):
        if verify_checks:
            checks |= exercise.checks()
    copy = deepcopy(notebook)
    count = sum(cell.cell_type == "code" for cell in copy.cells)
    blocks = [match for cell in solutions(notebook) for match in _CODE.finditer(cell.source)]
    for number, match in enumerate(blocks, start=count + 1):
        code = match["code"]
        for answer in _named_answers(code):
            code += f"{_IMPORT}_answers.record({answer.name}={answer.name})\n"
            if verify_checks:
                code += f'_answers.verify("{answer.asked}", {answer.name}, {checks[answer]})\n'
        outputs = [new_output("stream", name="stdout", text=match["output"])] if match["output"] else []
        cell = new_code_cell(code, execution_count=number, outputs=outputs, metadata={"tags": [RUN_TAG]})
        copy.cells.append(cell)
    return copy


def store_outputs(notebook: Any, executed: Sequence[Any]) -> None:
    """Write into each fold what its cell of `with_solutions_as_cells` printed, and write the checks."""
    printed = (_printed(cell) for cell in executed)
    for cell in solutions(notebook):
        cell.source = _CODE.sub(lambda match: f"{match['block']}\n```text\n{next(printed)}```\n", cell.source)

    values: dict[str, str] = {}
    for cell in executed:
        for output in cell.outputs:
            values |= output.get("metadata", {}).get(answers.RECORD_KEY, {})
    for exercise in _exercises(notebook):
        lines = [exercise.answer_cell.source.partition(_CHECKS_HEADING)[0].rstrip()]
        if exercise.answers:
            lines += ["", _CHECKS_HEADING]
            lines += [_check_line(answer, values[answer.name]) for answer in exercise.answers]
        exercise.answer_cell.source = "\n".join(lines)


def _printed(cell: Any) -> str:
    return "".join(output.text for output in cell.outputs if output.get("name") == "stdout")


def _check_line(answer: _Answer, recorded: str) -> str:
    value = float(recorded)
    if value == 0 or not math.isfinite(value):
        raise InputError(f"The answer {answer.name} is {recorded}, which cannot be checked. Ask for another.")
    within = answer.within
    if within is None and recorded.lstrip("-").isdigit():  # a count must be exact
        within = 0
    tolerance = "" if within is None else f", {within}"
    return f'report.check("{answer.asked}", ..., "{answers.key_of(value)}"{tolerance})'


def without_solutions(notebook: Any) -> Any:
    """The students' edition: each exercise keeps its hint, its cell to answer in, and its checks."""
    copy = deepcopy(notebook)
    copy.cells = [cell for cell in copy.cells if not _has_tag(cell, "solution")]
    return copy


def for_nbgrader(notebook: Any) -> Any:
    """A source notebook for nbgrader. A named answer earns a point; the teacher marks other exercises."""
    copy = deepcopy(notebook)
    for number, exercise in enumerate(list(_exercises(copy)), start=1):
        marks = []
        for answer, arguments in exercise.checks().items():
            check = f'report.check("{answer.asked}", {answer.name}, {arguments}, graded=True)'
            marks.append(new_code_cell(check, id=f"mark-{answer.name}"[:64]))
            _tell_nbgrader(marks[-1], f"exercise-{number}-{answer.name}", grade=True, locked=True)
        exercise.answer_cell.source = _model_answer(exercise)
        _tell_nbgrader(exercise.answer_cell, f"exercise-{number}", solution=True, grade=not marks)
        place = copy.cells.index(exercise.solution_cell)
        copy.cells[place : place + 1] = marks
    for cell in copy.cells:
        if _has_tag(cell, "parameters"):  # the checks are for the defaults
            _tell_nbgrader(cell, "parameters", locked=True)
    return without_solutions(copy)


def _tell_nbgrader(
    cell: Any, name: str, *, grade: bool = False, solution: bool = False, locked: bool = False
) -> None:
    facts = {"schema_version": 3, "grade_id": name, "grade": grade, "solution": solution, "locked": locked}
    cell.metadata.nbgrader = facts | {"points": 1} if grade else facts


def _model_answer(exercise: _Exercise) -> str:
    """The solution's code, after its reasoning as comments, between the marks at which nbgrader cuts."""
    start = exercise.answer_cell.source.partition(_CHECKS_HEADING)[0].replace("# Your answer here", "")
    lines = start.strip().splitlines()
    lines += [f"# Set {answer.name} to {answer.asked}." for answer in exercise.answers]
    solution = exercise.solution_cell.source
    reasoning = re.sub(r"<summary>.*</summary>|</?details>", "", _CODE.sub("", solution))
    lines += ["### BEGIN SOLUTION", *(f"# {line}" for line in reasoning.splitlines() if line.strip())]
    lines += [match["code"].rstrip() for match in _CODE.finditer(solution)]
    return "\n".join([*lines, "### END SOLUTION"])


def copy_notebooks(folder: Path, *, with_solutions: bool = True, nbgrader: bool = False) -> list[Path]:
    """Write the notebooks into `folder`, with the manual or as a course for nbgrader. No edit is replaced."""
    from tmdnb.suite import _editions

    if nbgrader:
        return _editions.write_course(folder)
    return _editions.write_copies(folder, with_solutions)
