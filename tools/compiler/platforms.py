"""The systems and CPUs that the library is built for."""

from typing import NamedTuple


class Platform(NamedTuple):
    triple: str  # LLVM's name for it.
    zig: str  # zig's name for it.
    tag: str  # pip's name for it.
    suffix: str

    @property
    def cpus(self) -> dict[str, tuple[str, str]]:
        """Each library's CPU and its further features. `library.path` chooses among them."""
        if self.triple.startswith("x86_64"):
            return {"avx2": ("x86-64", "+avx2,+fma"), "baseline": ("x86-64", "")}
        if self.triple.startswith("wasm32"):
            return {"baseline": ("generic", "+simd128,+bulk-memory,+nontrapping-fptoint,+sign-ext")}
        return {"baseline": ("apple-m1" if "apple" in self.triple else "generic", "")}


PLATFORMS = {
    "linux-x86_64": Platform(
        "x86_64-unknown-linux-gnu", "x86_64-linux-gnu.2.17", "manylinux_2_17_x86_64", ".so"
    ),
    "linux-aarch64": Platform(
        "aarch64-unknown-linux-gnu", "aarch64-linux-gnu.2.17", "manylinux_2_17_aarch64", ".so"
    ),
    "windows-x86_64": Platform("x86_64-w64-windows-gnu", "x86_64-windows-gnu", "win_amd64", ".dll"),
    "macos-aarch64": Platform(
        "arm64-apple-macosx11.0", "aarch64-macos.11.0", "macosx_11_0_arm64", ".dylib"
    ),
    "macos-x86_64": Platform(
        "x86_64-apple-macosx11.0", "x86_64-macos.11.0", "macosx_11_0_x86_64", ".dylib"
    ),
}
WASM = Platform("wasm32-unknown-wasi", "wasm32-wasi", tag="", suffix=".wasm")  # It has no wheel.


def hidden_name(entry: str, variant: str) -> str:
    """An entry's name within its object file. The C library holds each CPU's side by side."""
    return f"{entry}_{variant}"
