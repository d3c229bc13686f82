"""How much memory the tasks of a link need."""

from channels.link import Link

_PROCESS = 500 * 2**20
"""Python with torch and Sionna."""


def slot_bytes(link: Link) -> int:
    """About what one transmitted slot takes: signal, noise, bits, pilots and channel."""
    scene = link.scene
    signals = 16 * scene.samples * (scene.rx + link.total_streams)
    return signals + 80 * scene.rx * scene.tx * link.taps + 4096


def task_bytes(link: Link) -> int:
    """A generous bound for work on one slot: receivers hold several copies of its channel."""
    scene = link.scene
    return _PROCESS + 40 * 8 * scene.rx * link.total_streams * scene.samples
