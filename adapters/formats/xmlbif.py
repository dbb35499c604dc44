"""Bayesian networks in XMLBIF, as JavaBayes, Weka, pgmpy and pyAgrum write it."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any
from xml.parsers import expat

from factorbp.graph.factor_graph import FactorGraph
from factorbp.limits import refuse_above

from .bayesian_network import MAX_NETWORK_CHARACTERS, BayesianNetwork
from .files import Source, decode_text, read_bytes, source_name
from .text_numbers import words

MAX_XML_DEPTH = 32

_DECLARED_ENCODING = re.compile(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)")
# The text is already decoded, and expat would refuse a declaration that blank lines precede.
_DECLARATION = re.compile(r"\A(\s*)<\?xml\s[^>\n]*\?>")
_OLDER_TAGS = {"VALUE": "OUTCOME", "PROBABILITY": "DEFINITION"}


def read_xmlbif(source: Source) -> FactorGraph:
    """Read a discrete Bayesian network in XMLBIF, usually a .xmlbif, .bifxml or .xml file.

    A file that declares an XML entity is refused, and nothing outside the file is ever opened.

    Args:
        source: a path or an open file, gzipped or not.

    Returns:
        A `FactorGraph` with the file's names of variables and states. Each variable has one table, over
        its parents and then itself.

    Example:
        >>> import io
        >>> text = '''<BIF VERSION="0.3"><NETWORK>
        ... <VARIABLE><NAME>rain</NAME><OUTCOME>yes</OUTCOME><OUTCOME>no</OUTCOME></VARIABLE>
        ... <DEFINITION><FOR>rain</FOR><TABLE>0.2 0.8</TABLE></DEFINITION>
        ... </NETWORK></BIF>'''
        >>> graph = adapters.read_xmlbif(io.StringIO(text))
        >>> graph.states("rain"), graph.table(0).tolist()
        (('yes', 'no'), [0.2, 0.8])
    """
    name = source_name(source)
    return parse_xmlbif(decode_xml(read_bytes(source), name), name)


def decode_xml(content: bytes, name: str) -> str:
    """As `decode_text`, but text that is not Unicode is read in the encoding that it declares."""
    text = decode_text(content, name)
    if "\N{REPLACEMENT CHARACTER}" in text and (declared := _DECLARED_ENCODING.match(content)):
        with suppress(LookupError, UnicodeError):
            return decode_text(content.decode(declared[1].decode()).encode(), name)
    return text


def looks_like_xml(text: str) -> bool:
    return re.match(r"\s*<[?!\w]", text) is not None


def parse_xmlbif(text: str, name: str) -> FactorGraph:
    refuse_above(len(text), MAX_NETWORK_CHARACTERS, f"characters in {name}")
    root = _parse_xml(_DECLARATION.sub(r"\1", text), name)
    networks = [root] if root.tag == "NETWORK" else root.all("NETWORK")
    if len(networks) != 1:
        raise ValueError(
            f"{name}: expected XMLBIF, with one NETWORK element inside BIF, "
            f"but found {len(networks)} inside {root.tag}"
        )
    network = BayesianNetwork(name, line_of=int)

    def only(element: _Element, tag: str) -> str:
        texts = element.texts(tag)
        if len(texts) != 1 or not texts[0]:
            raise network.error(f"expected one {tag}, not empty, in this {element.tag}", element.line)
        return texts[0]

    for element in networks[0].all("VARIABLE"):
        variable = only(element, "NAME")
        if element.kind not in ("nature", "chance", "discrete"):
            problem = f"{variable!r} is a {element.kind} variable, but only those of TYPE nature can be read"
            raise network.error(problem, element.line)
        network.add_variable(variable, element.texts("OUTCOME"), element.line)
    for element in networks[0].all("DEFINITION"):
        child = only(element, "FOR")
        shape = network.begin_table(child, element.texts("GIVEN"), element.line)
        values = network.probabilities(words(only(element, "TABLE")), math.prod(shape), element.line)
        network.set_flat_table(child, values, child_fastest=True)
    return network.graph()


@dataclass(slots=True)
class _Element:
    tag: str
    kind: str
    line: int
    text: list[str] = field(default_factory=list)
    children: list["_Element"] = field(default_factory=list)

    def all(self, tag: str) -> list["_Element"]:
        return [child for child in self.children if child.tag == tag]

    def texts(self, tag: str) -> list[str]:
        return ["".join(child.text).strip() for child in self.all(tag)]


def _parse_xml(text: str, name: str) -> _Element:
    """ElementTree would expand entities, with which a small file can fill the memory, and has no lines."""
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = parser.specified_attributes = True
    open_elements = [_Element("", "", 0)]

    def start(tag: str, attributes: dict[str, str]) -> None:
        refuse_above(len(open_elements), MAX_XML_DEPTH, f"levels of nested elements in {name}")
        tag = tag.rpartition(":")[2].upper()
        kind = next((value for key, value in attributes.items() if key.upper() == "TYPE"), "nature")
        element = _Element(_OLDER_TAGS.get(tag, tag), kind.strip().lower(), parser.CurrentLineNumber)
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def refuse_entity(entity: str, *_: Any) -> None:
        raise ValueError(
            f"{name}, line {parser.CurrentLineNumber}: the XML entity {entity!r:.40} is not expanded, "
            "for safety; write out its text"
        )

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: open_elements.pop()
    parser.CharacterDataHandler = lambda data: open_elements[-1].text.append(data)
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        reason = expat.ErrorString(error.code)
        raise ValueError(
            f"{name}, line {error.lineno}: expected XML, but the parser says: {reason}"
        ) from None
    return open_elements[0].children[0]
