"""Taking a signed bundle in, from the web page or from the utility. See docs/updates.md."""


class UpdateError(Exception):
    """The update is refused, and nothing has changed."""
