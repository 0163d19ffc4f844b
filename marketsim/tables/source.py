"""What a scenario says about a table's file."""

import codecs
from typing import Any, Literal

from pydantic import Field, field_validator, model_validator

from marketsim.errors import InputError
from marketsim.model.options import Name, Options

_NOT_CODE_PAGES = {"idna", "punycode", "raw-unicode-escape", "undefined", "unicode-escape", "utf-7"}


class TableFile(Options):
    """A table in a text, xlsx or Parquet file. A plain string means ``{file: STRING}``.

    The other keys are needed only where the file itself leaves the matter open.
    """

    file: Name = Field(description="The path, relative to the scenario file.")
    encoding: str | None = Field(default=None, description="The code page of a text file, such as cp1250.")
    delimiter: str | None = Field(default=None, description="The character between cells, or the word tab.")
    decimal: Literal[".", ","] | None = Field(default=None, description="The decimal mark.")
    sheet: Name | None = Field(default=None, description="The name of a workbook's sheet.")

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, data: Any) -> Any:
        return {"file": data} if isinstance(data, str | list) else data

    @classmethod
    def __get_pydantic_json_schema__(cls, core_schema: Any, handler: Any) -> dict[str, Any]:
        mapping = handler.resolve_ref_schema(handler(core_schema))
        return {"anyOf": [mapping["properties"]["file"], dict(mapping)]}

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            if encoding is None or ("a".encode(encoding) and codecs.lookup(encoding).name not in _NOT_CODE_PAGES):
                return encoding
        except (LookupError, ValueError):
            pass
        raise InputError(f"unknown encoding {encoding!r}. Use a name such as utf-8, cp1252 or shift_jis.")

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, delimiter: str | None) -> str | None:
        if delimiter in ("tab", "\\t"):
            return "\t"
        if delimiter is not None and (len(delimiter) != 1 or delimiter.isalnum() or delimiter in '"\r\n\0'):
            raise InputError(f"{delimiter!r} cannot separate cells. Give one character, such as ';', or the word tab.")
        return delimiter
