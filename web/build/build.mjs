// Builds dist/playground. The same sources and lock file give the same bytes on any machine.
import { copyFile, mkdir, readFile, rm, writeFile } from "node:fs/promises";
import { basename } from "node:path";
import { build } from "esbuild";
// Node's own zlib gives other bytes from one version or processor to the next.
import { gzipSync } from "fflate";
import { thirdPartyLicences } from "./licences.mjs";

const outdir = "dist/playground";

/**
 * GraphiQL's style sheet is seven eighths inlined fonts. The system's fonts take their place.
 * @type {import("esbuild").Plugin}
 */
const withoutFonts = {
  name: "without-fonts",
  setup(bundler) {
    bundler.onLoad({ filter: /graphiql[\\/]dist[\\/]style\.css$/ }, async ({ path }) => ({
      contents: (await readFile(path, "utf8")).replace(/@font-face\{[^}]*\}/g, ""),
      loader: "css",
    }));
  },
};

const { outputFiles, metafile } = await build({
  entryPoints: { playground: "playground/main.tsx" },
  outdir,
  bundle: true,
  minify: true,
  format: "esm",
  target: ["chrome111", "firefox115", "safari16"],
  charset: "utf8",
  legalComments: "none",
  define: { "process.env.NODE_ENV": '"production"', "globalThis.process": "undefined" },
  loader: { ".graphql": "text" },
  alias: { "react-style-singleton": "./playground/no-inline-styles.ts" },
  plugins: [withoutFonts],
  metafile: true,
  write: false,
});

await rm(outdir, { recursive: true, force: true });
await mkdir(outdir, { recursive: true });
for (const { path, contents } of outputFiles) {
  const packed = gzipSync(contents, { level: 9, mem: 12, mtime: 0 });
  await writeFile(`${path}.gz`, packed);
  console.log(`${basename(path)}: ${contents.length} bytes, ${packed.length} gzipped`);
}
for (const name of ["index.html", "icon.svg"]) {
  await copyFile(`playground/${name}`, `${outdir}/${name}`);
}
await writeFile(`${outdir}/licenses.txt`, await thirdPartyLicences(metafile));
