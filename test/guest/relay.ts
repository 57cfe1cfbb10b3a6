// Stands between mmudbg and a real stub, to record what is sent, and to hold or refuse some of it.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { packet } from '../support/qemu.ts';

/** Each packet, and each byte between packets. */
async function* piecesOf(socket) {
  let text = '';
  try {
    for await (const data of socket.setEncoding('latin1').iterator({ destroyOnReturn: false })) {
      const pieces = (text + data).match(/\$[^#]*(?:#.{0,2})?|[^$]/gs);
      text = /^\$(?![^#]*#..)/s.test(pieces.at(-1)) ? pieces.pop() : '';
      yield* pieces;
    }
  } catch {
    // A reset ends the stream too.
  }
}

/** `intercept` gets each packet's body. It may take its time, and may return another body to be sent instead. */
export async function relayTo(guest, intercept = () => {}) {
  const socket = join(guest.folder, 'relay');
  const sent = [];
  let [forwarded, acknowledged] = [0, 0];
  const server = createServer().listen(socket);
  onTestFinished(() => server.close());

  const closed = once(server, 'connection').then(async ([client]) => {
    const stub = connect(guest.socket);
    for (const end of [client, stub]) end.on('error', () => {});
    const answering = (async () => {
      for await (const piece of piecesOf(stub)) {
        if (piece === '+') acknowledged++;
        client.write(piece, 'latin1');
      }
      client.destroy();
    })();
    for await (const piece of piecesOf(client)) {
      const body = /^\$(.*)#..$/s.exec(piece)?.[1];
      sent.push(body ?? piece);
      if (body === undefined) stub.write(piece, 'latin1');
      else {
        stub.write(packet((await intercept(body)) ?? body), 'latin1');
        forwarded++;
      }
    }
    stub.end();
    await answering;
  });
  await once(server, 'listening');
  return {
    socket,
    sent,
    closed,
    /** Waits until QEMU has read all that was passed on. */
    drained: () => guest.until(() => acknowledged === forwarded),
    /** What was sent from the first `D` on. */
    farewell: () => (sent.some(isDetach) ? sent.slice(sent.findIndex(isDetach)) : []),
  };
}

const isDetach = (body) => body.startsWith('D');

/** Refuses what an x86 stub does under KVM: more points than it has debug registers, and lengths that they lack. */
export function debugRegisters(count = 4) {
  /** Asks after a thread that does not exist, so that QEMU's own error comes in its turn. */
  const REFUSED = 'T7fff';
  const inUse = [];
  const granted = [];
  function intercept(body) {
    const point = body.slice(1);
    if (body.startsWith('z') && inUse.includes(point)) inUse.splice(inUse.indexOf(point), 1);
    if (!body.startsWith('Z')) return body;
    if (inUse.length === count || !['1', '2', '4', '8'].includes(point.split(',')[2])) return REFUSED;
    inUse.push(point);
    granted.push(point);
    return body;
  }
  return { intercept, inUse, granted };
}
