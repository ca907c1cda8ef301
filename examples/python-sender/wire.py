"""The messages and the service, compiled from the .proto files on import, and the token."""

import os
import sys
from pathlib import Path
from typing import Any

import grpc

sys.path.append(os.environ.get("AOILAB_PROTOS") or f"{Path(__file__).parent}/../../proto/protos")
compile_proto: Any = grpc.protos_and_services  # type: ignore[attr-defined,unused-ignore]
data, _ = compile_proto("aoilab/v1/data.proto")
control, services = compile_proto("aoilab/v1/control.proto")

TOKEN = os.environ.get("AOILAB_TOKEN", "").strip()
AUTHORIZATION = f"Bearer {TOKEN}"
