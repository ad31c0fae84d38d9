"""Tells numba to keep compiled code in the folder that `compiling.py` has named, and to trust what is there.

That folder's name is a digest of all that the code depends on. So another checkout or install of it compiles nothing.
"""

from numba.core.caching import UserProvidedCacheLocator


class ByDigest(UserProvidedCacheLocator):
    @classmethod
    def get_suitable_cache_subpath(cls, py_file: str) -> str:
        return ""

    def get_source_stamp(self) -> int:
        return 0

    def get_disambiguator(self) -> str:
        return ""
