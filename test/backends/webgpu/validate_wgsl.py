"""Validates WGSL files with naga, through wgpu. Prints, as JSON, the complaint about each file that it refuses."""

import json
import sys
from pathlib import Path

import wgpu

device = wgpu.gpu.request_adapter_sync().request_device_sync()
refused = {}
for path in sys.argv[1:]:
    try:
        device.create_shader_module(code=Path(path).read_text())
    except wgpu.GPUValidationError as error:
        refused[path] = str(error)
print(json.dumps(refused))
