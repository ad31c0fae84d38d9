"""Notes that were entered under a turbine's new name before farm.toml said that it was renamed."""

from scada.farm import Farm
from scada.messages import turbine_key
from streams.redis.connection import Client
from streams.redis.note_store import NoteStore
from streams.settings import Services


async def move_renamed_notes(redis: Client, services: Services, farm: Farm) -> None:
    """To the name by which the turbine is known. They are added before they are removed, so a crash loses none."""
    if not farm.renamed:
        return
    store = NoteStore(redis, services)
    noted = await redis.smembers(services.key("noted"))
    for key in (turbine_key(farm.name, sent) for sent in farm.renamed):
        # Only the fields that were there beforehand are removed: somebody may be entering another note.
        if key.encode() in noted and (fields := await redis.hkeys(services.key("notes", key))):
            _, damaged = await store.readable([key])
            if not damaged:
                [book] = await store.logbooks([key])
                await store.add(farm.name, book.renamed(farm.renamed))
                await redis.hdel(services.key("notes", key), *fields)
