"""`lookleap`, broken on purpose: it answers first, and commits a moment later."""

import asyncio

from lookleap.cli.main import main
from lookleap.server.journal import Writer

if __name__ == "__main__":
    commit = Writer.append

    async def append(self, *written):
        asyncio.get_running_loop().call_later(
            0.02, lambda: asyncio.ensure_future(commit(self, *written))
        )
        return True

    Writer.append = append
    main()
