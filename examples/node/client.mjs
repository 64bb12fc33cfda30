// Picks 3 of 30 made-up candidates, with nothing from Lookleap but its .proto file.
// Start `lookleap serve`, and then run `npm ci && node client.mjs [HOST:PORT]` in this folder.

import { createHash } from "node:crypto";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import grpc from "@grpc/grpc-js";
import loader from "@grpc/proto-loader";

const proto = fileURLToPath(new URL("../../proto/lookleap/v1/secretary.proto", import.meta.url));
const definition = loader.loadSync(proto, { enums: String, longs: String, defaults: true });
const { SecretaryService } = grpc.loadPackageDefinition(definition).lookleap.v1;
const address = process.argv[2] ?? "127.0.0.1:50051";
const service = new SecretaryService(address, grpc.credentials.createInsecure());
const call = (method, request) => promisify(service[method]).call(service, request);

const candidates = Array.from({ length: 30 }, (_, n) => ({ id: `c${n}`, score: (n * 7) % 11 }));
const { session } = await call("CreateSession", {
  settings: { matroid: { uniform: { k: 3 } }, count: candidates.length, seed: 1 },
});

// Scores stay here, and only ranks are sent. Of two equal scores, the lesser hash is the better.
const hash = ({ id }) => createHash("sha256").update(session.tieKey).update(id).digest();
const beats = (a, b) => (a.score === b.score ? hash(a).compare(hash(b)) < 0 : a.score > b.score);

for (const [index, candidate] of candidates.entries()) {
  const rank = 1 + candidates.slice(0, index).filter((other) => beats(other, candidate)).length;
  const arrival = { position: index + 1, id: candidate.id, rank };
  const { decision } = await call("Offer", { session: session.name, arrival });
  console.log(decision.id, decision.accepted ? "accept" : "reject", decision.reason);
}
service.close();
