"""Why a .m file is refused."""


class MatlabError(Exception):
    """A cause, and its line once that is known. The reader adds the name of the file."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.line = line
