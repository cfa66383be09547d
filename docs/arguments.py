"""How the reference lists arguments, where griffe's own reading of a docstring would mislead."""

from itertools import groupby

from griffe import DocstringParameter, DocstringSectionParameters, Extension

OTHER_TESTS = ("WinDifferenceTest", "WinOddsTest", "WinProbabilityTest")


class Arguments(Extension):
    def on_object(self, *, obj, **_):
        """griffe would give every argument of a group the type and the default of the first."""
        for section in sections_of_arguments(obj):
            section.value = list(entries(section.value, obj.docstring.value))

    def on_class(self, *, cls, **_):
        """The tests share their arguments, which only one docstring lists."""
        if cls.name in OTHER_TESTS:
            cls.docstring.parsed[1:1] = sections_of_arguments(cls.parent["WinRatioTest"])

    def on_function(self, *, func, **_):
        """A dataclass's private field is no argument for users."""
        for name in [each.name for each in func.parameters if each.name.startswith("_")]:
            del func.parameters[name]


def sections_of_arguments(obj):
    sections = obj.docstring.parsed if obj.docstring else []
    return [each for each in sections if isinstance(each, DocstringSectionParameters)]


def entries(arguments, docstring):
    """Keep the arguments that the docstring describes together as one entry."""
    for description, group in groupby(arguments, lambda argument: argument.description):
        together = list(group)
        names = ", ".join(argument.name for argument in together)
        if len(together) == 1 or names not in docstring:
            yield from together
            continue
        kind = together[0].annotation if f"{names} :" in docstring else None
        yield DocstringParameter(names, description=description, annotation=kind)
