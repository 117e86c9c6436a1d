// Reads one request a line, solves its model with CP-SAT, and writes one reply a line.
import { createRequire } from 'node:module';
import { createInterface } from 'node:readline';
import { pathToFileURL } from 'node:url';

const reply = (value) => console.log(JSON.stringify(value));

let place;
try {
  // Unlike import, require heeds NODE_PATH.
  place = createRequire(`${process.cwd()}/`).resolve('or-tools-wasm/cp-sat');
} catch {
  reply({ status: 'MISSING' });
  process.exit();
}
const { CpSat } = await import(pathToFileURL(place));
CpSat.setWorkerBridgeEnabled(false);
await CpSat.loadModule();
reply({ status: 'READY' });

for await (const line of createInterface({ input: process.stdin })) {
  const { model, parameters } = JSON.parse(line);
  const encoded = await CpSat.createModel(model);
  const before = process.cpuUsage();
  const { response } = await CpSat.solve(encoded, parameters);
  const { user, system } = process.cpuUsage(before);
  // The solver's own clock leaves out the encoding, and the processor's leaves out waiting.
  // The solver's clock ticks in milliseconds, so it can read zero. That counts as half a tick.
  const wall = response.wallTime || 0.0005;
  reply({ status: response.status ?? 'UNKNOWN', seconds: Math.min(wall, (user + system) / 1e6) });
}
process.exit();
