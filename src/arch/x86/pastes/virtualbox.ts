// The state in VBox.log after a guru meditation, which its debugger's `r` prints too.
import { hexAfter, knownOnly } from '../../common/reading-dumps.ts';
import type { PasteReader } from '../../contract/paste.ts';

const MARK = /\b[cdefgs]s=\{[\da-f]{4} base=/;
const LINES =
  /^.*\b(?:[cdefgs]s|tr|ldtr) ?=\{.*$|\b(?:[er][a-z]{2}|r\d+ ?|[cd]r\d|[gi]dtr|EFER *)=[\w:]*|^(?:!!|Guest CPUM).*$/;

export const VIRTUALBOX_LOG: PasteReader = {
  format: "VirtualBox's log",
  tool: 'virtualbox',
  read(text) {
    if (!text.has(MARK)) return undefined;
    const whole = text.rest;
    text.take(LINES);
    const [meditation, cpu = '0'] = /(?:VCPU(\d+): )?Guru Meditation.*/.exec(whole) ?? [];
    // The state at power-off follows, and the hypervisor's own looks alike.
    const after = whole.slice(meditation ? whole.indexOf(meditation) : 0);
    const [, dump = ''] = `\n${after.slice(Math.max(0, after.indexOf(`Guest CPUM (VCPU ${cpu})`)))}`.split(
      /\n(?=[er]ax=)/,
    );
    const numberOf = (pattern: string) => hexAfter(dump || after, new RegExp(String.raw`\b${pattern}\b`));
    const address = (name: string) => numberOf(String.raw`${name}=([\da-f]{16}|[\da-f]{8})`);
    const selector = numberOf(String.raw`cs=\{([\da-f]{4})`);
    const registers = knownOnly({
      ...Object.fromEntries(
        ['cr0', 'cr2', 'cr3', 'cr4', 'gdtr', 'idtr'].map((name) => [name, address(name)]),
      ),
      efer: address('EFER *'),
      ip: address('[er]ip'),
      sp: address('[er]sp'),
      cpl: selector === undefined ? undefined : selector & 3n,
      'gdtr.limit': numberOf(String.raw`gdtr=\w+:([\da-f]{4})`),
      'idtr.limit': numberOf(String.raw`idtr=\w+:([\da-f]{4})`),
    });
    const isFatal = /TRIPLE_FAULT/.test(whole);
    return { cpus: [registers], trap: isFatal ? { source: "by VirtualBox's log", isFatal } : undefined };
  },
};
