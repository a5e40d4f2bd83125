"""The reference transformer: a MARC 21 bibliographic record's headings, as a Work."""

from transformers_contract.marc.json_records import marc_json_to_work, sierra_to_work
from transformers_contract.marc.work import marc_to_work

__all__ = ["marc_json_to_work", "marc_to_work", "sierra_to_work"]
