"""Find the text that a zipped workbook keeps outside its cells: comments, text boxes and properties."""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from swellmark.readers.statements.account import Note
from swellmark.util.errors import InputError

_MAX_REMARKS = 200
_PROPERTY_PARTS = ("docProps/core.xml", "meta.xml")
_PROPERTIES = ("title", "subject", "description")
_OPEN_DOCUMENT_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def list_remarks(path: Path, sheet_name: str, sheet_text: str) -> list[Note]:
    """Return the workbook's properties, and one sheet's comments and text boxes."""
    remarks: list[Note] = []
    try:
        with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
            remarks += _list_properties(archive)
            remarks += _list_excel_remarks(archive, sheet_name, sheet_text)
            remarks += _list_open_document_comments(archive, sheet_name)
    except (ParseError, DefusedXmlException) as error:
        raise InputError(f"its comments cannot be read ({error}); save the sheet as CSV") from None
    first_of_each_text = {remark.text: remark for remark in reversed(remarks) if remark.text}
    return list(reversed(first_of_each_text.values()))[:_MAX_REMARKS]


def _parse_part(archive: zipfile.ZipFile, name: str) -> Element:
    """Return a part of the workbook, or an empty element if it has none of that name."""
    return ElementTree.fromstring(archive.read(name)) if name in archive.namelist() else Element("absent")


def _list_properties(archive: zipfile.ZipFile) -> Iterator[Note]:
    for part in _PROPERTY_PARTS:
        root = _parse_part(archive, part)
        for name in _PROPERTIES:
            yield Note(root.findtext(f".//{{*}}{name}", ""), f"the workbook's {name}")


def _find_linked_parts(archive: zipfile.ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """Return the kind and the name of each part that this one links to, by the link's id."""
    folder, name = posixpath.split(part)
    return {
        link.get("Id", ""): (
            posixpath.basename(link.get("Type", "")),
            posixpath.normpath(posixpath.join(folder, link.get("Target", ""))).lstrip("/"),
        )
        for link in _parse_part(archive, f"{folder}/_rels/{name}.rels")
    }


def _list_excel_remarks(archive: zipfile.ZipFile, sheet_name: str, sheet_text: str) -> Iterator[Note]:
    sheet_parts = _find_linked_parts(archive, "xl/workbook.xml")
    link_ids = [
        value
        for sheet in _parse_part(archive, "xl/workbook.xml").iterfind(".//{*}sheet")
        for key, value in sheet.items()
        if sheet.get("name") == sheet_name and key.endswith("}id") and value in sheet_parts
    ]
    for link_id in link_ids:
        for kind, part in _find_linked_parts(archive, sheet_parts[link_id][1]).values():
            if kind == "comments":
                yield from _list_excel_comments(_parse_part(archive, part), sheet_text)
            elif kind == "drawing":
                for paragraph in _parse_part(archive, part).iterfind(".//{*}p"):
                    yield Note("".join(paragraph.itertext()), "a text box")


def _list_excel_comments(comments: Element, sheet_text: str) -> Iterator[Note]:
    rows = sheet_text.splitlines()
    for comment in comments.iterfind(".//{*}comment"):
        address = comment.get("ref", "")
        text = "".join(run.text or "" for run in comment.iterfind(".//{*}t"))
        for line in text.splitlines():
            yield Note(_label(line, _get_cell(rows, address)), f"the comment on {address}")


def _list_open_document_comments(archive: zipfile.ZipFile, sheet_name: str) -> Iterator[Note]:
    if "content.xml" not in archive.namelist() or b":annotation" not in archive.read("content.xml"):
        return
    for sheet in _parse_part(archive, "content.xml").iter(f"{_OPEN_DOCUMENT_TABLE}table"):
        if sheet.get(f"{_OPEN_DOCUMENT_TABLE}name") != sheet_name:
            continue
        for cell in sheet.iter(f"{_OPEN_DOCUMENT_TABLE}table-cell"):
            for paragraph in cell.iterfind("{*}annotation/{*}p"):
                yield Note(_label("".join(paragraph.itertext()), cell.findtext("{*}p", "")), "a comment")


def _label(comment: str, cell: str) -> str:
    """Put a title before the comment on it, so that `in feet` bears on that column alone."""
    return f"{cell}: {comment}" if comment and cell[:1].isalpha() else comment


def _get_cell(rows: list[str], address: str) -> str:
    """Return the text at an address such as B3 in tab-separated rows, or "" if there is none."""
    if match := re.fullmatch(r"([A-Z]{1,3})(\d{1,7})", address):
        with suppress(IndexError):
            return rows[int(match[2]) - 1].split("\t")[number_column(match[1].encode()) - 1]
    return ""


def number_column(letters: bytes) -> int:
    """Return the number of a column such as AB, counted from 1."""
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
