"""JSON that keeps its numbers as they were written: `1.10`, `1e400` and thirty-digit integers all survive."""

from msgspec import Raw, json

decode = json.Decoder(float_hook=Raw).decode
encode = json.Encoder().encode
