"""The multiplexers in front of registers, turned back into `if` and `case` statements."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from .expressions import Expressions, Text
from .layout import constant, indented
from .naming import Names
from .netlist import Bit, Bits, Netlist, is_constant, number


@dataclass(frozen=True)
class Assign:
    target: Bits
    value: Bits


@dataclass(frozen=True)
class If:
    condition: Bit
    then: "Body"
    otherwise: "Body"


@dataclass(frozen=True)
class Case:
    subject: Bits
    arms: tuple[tuple[int, "Body"], ...]
    otherwise: "Body"


Statement = Assign | If | Case
Body = tuple[Statement, ...]


class Statements:
    def __init__(self, netlist: Netlist, names: Names, expressions: Expressions) -> None:
        self._drivers = netlist.drivers
        self._names = names
        self._expressions = expressions

    def assigning(self, target: Bits, value: Bits, held: Bits, *, continues: bool = False) -> Body:
        """Statements that give `target` the next value `value`, where it would be `held` without them.

        `continues` says that `held` is itself a part of `value`, which has just been assigned.
        """
        if value == held:
            return ()
        runs = list(self._expressions.runs(value))
        if len(runs) > 1 and any(map(self._branches, runs)):
            body: Body = ()
            for run in runs:
                body = self.merged(body, self.assigning(target[: len(run)], run, held[: len(run)]))
                target = target[len(run) :]
                held = held[len(run) :]
            return body
        if not (branches := self._branches(value)):
            return (Assign(target, value),)
        # What several branches fall back on was assigned by an earlier statement.
        counts = Counter(inner for branch in branches for inner in dict.fromkeys(self._reached(branch, held)))
        common = [inner for inner in counts if counts[inner] > 1 and set(inner) & self._drivers.keys()]
        if continues:
            # Any other would undo that assignment, and two such would replace each other for ever.
            common = [inner for inner in common if held in self._reached(inner, ())]
        if common:
            earlier = max(common, key=lambda inner: len(set(self._reached(inner, held))))
            first = self.assigning(target, earlier, held)
            return first + self.assigning(target, value, earlier, continues=True)
        otherwise, *bodies = (self.assigning(target, branch, held) for branch in branches)
        selects = self._drivers[value[0]][0].operands[0]
        tests = [list(self._tests(select)) for select in selects]
        subjects = {subject for test in tests for subject, _ in test}
        if len(selects) > 1 and len(subjects) == 1 and (subject := subjects.pop()):
            arms = {label: body for test, body in zip(tests, bodies, strict=True) for _, label in test}
            return (Case(subject, tuple(sorted(arms.items())), otherwise),)
        for select, then in zip(selects, bodies, strict=True):
            otherwise = (If(select, then, otherwise),) if then != otherwise else then
        return otherwise

    def _branches(self, value: Bits) -> list[Bits]:
        """The default and the other values, if `value` comes from a statement that has no name."""
        operation, low = self._drivers.get(value[0], (None, 0))
        span = slice(low, low + len(value))
        if (
            not operation
            or not operation.is_statement
            or operation.out[span] != value
            or self._names.of(operation)
        ):
            return []
        return [bits[span] for bits in operation.operands[1:]]

    def _reached(self, value: Bits, held: Bits) -> Iterator[Bits]:
        seen = {held}
        waiting = [value]
        while waiting:
            if (value := waiting.pop()) not in seen:
                seen.add(value)
                waiting += self._branches(value)
                yield value

    def _tests(self, select: Bit) -> Iterator[tuple[Bits, int]]:
        """The word that `select` compares, with each value that makes it high. Anything else has no word."""
        operation = self._drivers.get(select, (None,))[0]
        if operation and operation.operator == "r|":
            for bit in operation.operands[0]:
                yield from self._tests(bit)
        elif operation and operation.operator == "==" and is_constant(operation.operands[1]):
            yield operation.operands[0], number(operation.operands[1])
        else:
            yield (), 0

    def merged(self, first: Body, second: Body) -> Body:
        """Two bodies that assign different bits, as one in which like conditions are tested once."""
        body = list(first)
        earliest = 0
        for statement in second:
            for place in range(earliest, len(body)):
                if joined := self._joined(body[place], statement):
                    body[place] = joined
                    earliest = place + 1
                    break
            else:
                body.append(statement)
                earliest = len(body)
        return tuple(body)

    def _joined(self, first: Statement, second: Statement) -> Statement | None:
        if isinstance(first, If) and isinstance(second, If) and first.condition == second.condition:
            return If(
                first.condition,
                self.merged(first.then, second.then),
                self.merged(first.otherwise, second.otherwise),
            )
        if isinstance(first, Case) and isinstance(second, Case) and first.subject == second.subject:
            ours = dict(first.arms)
            theirs = dict(second.arms)
            arms = tuple(
                (label, self.merged(ours.get(label, first.otherwise), theirs.get(label, second.otherwise)))
                for label in sorted({*ours, *theirs})
            )
            return Case(first.subject, arms, self.merged(first.otherwise, second.otherwise))
        if isinstance(first, Assign) and isinstance(second, Assign):
            both = Assign(first.target + second.target, first.value + second.value)
            return both if len(list(self._expressions.runs(both.target))) == 1 else None
        return None

    def lines(self, body: Body) -> list[str]:
        return [line for statement in body for line in self._lines(statement)]

    def _lines(self, statement: Statement) -> list[str]:
        text = self._expressions
        text.target = text.home(_first_target(statement))
        if isinstance(statement, Assign):
            return [f"{text.place(statement.target)} <= {text.of(statement.value).text};"]
        if isinstance(statement, Case):
            labels: dict[Body, list[str]] = {}
            for label, body in statement.arms:
                labels.setdefault(body, []).append(constant(label, len(statement.subject)))
            head = f"case ({text.of(statement.subject).text})"
            arms = [
                line for body, names in labels.items() for line in self.under(", ".join(names) + ":", body)
            ]
            return [head, *indented(arms + self.under("default:", statement.otherwise)), "endcase"]
        conditions: list[Text] = []
        then: Body = (statement,)
        otherwise: Body = ()
        while not otherwise and len(then) == 1 and isinstance(inner := then[0], If):
            if conditions and inner.then and inner.otherwise:
                break
            conditions.append(text.of((inner.condition,)) if inner.then else text.negated(inner.condition))
            then, otherwise = (inner.then, inner.otherwise) if inner.then else (inner.otherwise, ())
        condition = (
            " & ".join(c.within("&") for c in conditions) if len(conditions) > 1 else conditions[0].text
        )
        lines = self.under(f"if ({condition})", then)
        if not otherwise:
            return lines
        is_chain = len(otherwise) == 1 and isinstance(otherwise[0], If)
        rest = self.lines(otherwise) if is_chain else self.under("", otherwise)
        closing = lines.pop() + " " if lines[-1] == "end" else ""
        return [*lines, f"{closing}else {rest[0].lstrip()}", *rest[1:]]

    def under(self, head: str, body: Body) -> list[str]:
        """`head` and its body, on one line if that is a single assignment."""
        lines = self.lines(body) or [";"]
        if len(body) <= 1 and all(isinstance(statement, Assign) for statement in body):
            return [f"{head} {lines[0]}"]
        return [f"{head} begin", *indented(lines), "end"]


def _first_target(statement: Statement) -> Bit:
    if isinstance(statement, Assign):
        return statement.target[0]
    bodies = [statement.then] if isinstance(statement, If) else [body for _, body in statement.arms]
    return _first_target(next(body for body in (*bodies, statement.otherwise) if body)[0])
