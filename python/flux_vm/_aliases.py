"""The names that the PHP and Node packages use."""

_REGISTERS = {"gp", "fp", "pc", "sp"}


def add_camel_case(*classes: type) -> None:
    """Give each public member a second name. It is the same object, and so is as fast."""
    for cls in classes:
        for name, member in list(vars(cls).items()):
            first, *rest = name.split("_")
            if first and rest:
                words = (word.upper() if word in _REGISTERS else word.title() for word in rest)
                alias = first + "".join(words)
                # When the package is loaded again, the member may be a test's mock.
                if alias not in vars(cls):
                    setattr(cls, alias, member)
