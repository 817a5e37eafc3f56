"""A folder as a Zarr store that names a damaged chunk, and never fills in a missing one."""

import asyncio
from functools import cached_property
from typing import Any

from zarr.storage import LocalStore

from radtool.store.chunks import is_own, read_metadata, sound_bytes
from radtool.store.encoding import METADATA, Metadata, nodes_of


class CheckedStore(LocalStore):
    """Arrays that others have added are read as Zarr reads them."""

    @cached_property
    def _arrays(self) -> dict[str, Metadata]:
        nodes = nodes_of(read_metadata(self.root))
        return {name: node for name, node in nodes.items() if is_own(node)}

    async def get(self, key: str, prototype: Any = None, byte_range: Any = None) -> Any:
        folder, _, name = key.rpartition("/")
        if folder not in self._arrays or name == METADATA or byte_range or not prototype:
            return await super().get(key, prototype, byte_range)
        content = await asyncio.to_thread(sound_bytes, self.root / key, self._arrays[folder])
        return prototype.buffer.from_bytes(content)
