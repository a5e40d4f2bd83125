"""`python -m transformers_contract` prints the JSON Schema of a Work."""

import json

from transformers_contract.models import work_schema

print(json.dumps(work_schema(), indent=2))
