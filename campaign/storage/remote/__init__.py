"""Results at a URL. The driver works in a local folder, and uploads snapshots of it.

| at `URL/<name>/` | content |
|---|---|
| `drivers/<number>.json` | a driver's sign of life, which names its latest snapshot |
| `blocks/<digest>` | the pieces of the snapshots, which never change |
| `cube.zarr`, `report.html`, `figures/`, `manifest.yaml` | views, for other programs to read |
"""
