// Saves an entry's set, which the page carries as compressed float64 pairs.

const SAVED_AS = {
  npy({ M, N }, data) {
    const header = `{'descr': '<c16', 'fortran_order': False, 'shape': (${M}, ${N}), }`.padEnd(117);
    return [Uint8Array.of(0x93), "NUMPY", Uint8Array.of(1, 0, 118, 0), `${header}\n`, data];
  },
  csv({ M, N }, data) {
    const parts = new Float64Array(data);
    const line = (cells) => `${Array.from({ length: M }, (_, m) => cells(m)).join(",")}\n`;
    const element = (n) => line((m) => parts.slice(2 * (m * N + n), 2 * (m * N + n + 1)).join(","));
    return [line((m) => `i${m + 1},q${m + 1}`), ...Array.from({ length: N }, (_, n) => element(n))];
  },
};

async function download(entry, format) {
  const packed = new Blob([Uint8Array.from(atob(entry.set), (c) => c.charCodeAt(0))]).stream();
  const data = await new Response(packed.pipeThrough(new DecompressionStream("deflate"))).arrayBuffer();
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob(SAVED_AS[format](entry, data)));
  link.download = `${entry.path.split("/").slice(1, 5).join("_")}.${format}`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}
