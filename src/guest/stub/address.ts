import type { NetConnectOpts } from 'node:net';
import { InputError } from '../../core/input-error.ts';

/** `HOST:PORT`, `:PORT` or the path of a unix socket; QEMU's own `tcp:` and `unix:` may come first. */
export function parseStubAddress(target: string): NetConnectOpts {
  const [, host, port] = /^(?:tcp:)?(?:\[?([^/\]]*?)\]?:)?(\d+)$/.exec(target) ?? [];
  if (port !== undefined && !target.startsWith('unix:')) {
    if (Number(port) < 1 || Number(port) > 65_535)
      throw new InputError(`${port} is not a port number`, 'ports go from 1 to 65535');
    // Without TCP_NODELAY a request can wait 40 ms for the one before it to be acknowledged.
    return { host: host || '127.0.0.1', port: Number(port), noDelay: true };
  }
  const path = target.replace(/^unix:/, '');
  if (path === '' || (path === target && /^[^/]*:[^/]*$/.test(target))) {
    throw new InputError(
      `"${target}" is not an address of a GDB stub`,
      'give HOST:PORT, :PORT or the path of a unix socket',
    );
  }
  return { path };
}
