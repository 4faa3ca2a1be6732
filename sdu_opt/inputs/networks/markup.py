"""XML as a tree whose tags have no namespaces."""

from xml.etree import ElementTree

from sdu_opt.model.errors import InputError


def parse_xml(text: str, kind: str) -> ElementTree.Element:
    if "<!ENTITY" in text:
        raise InputError("defines XML entities, which can unpack without limit")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"is not valid as {kind}, or is truncated: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root
