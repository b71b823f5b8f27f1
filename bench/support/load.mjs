// An HTTP client that does as little as it can, so that the server is what is measured.
import { connect } from "node:net";

export function requestBytes(method, path, token, body) {
  const json = body ? JSON.stringify(body) : "";
  const length = body ? `Content-Length: ${Buffer.byteLength(json)}\r\n` : "";
  return Buffer.from(
    `${method} ${path} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer ${token}\r\n${length}\r\n${json}`,
  );
}

/** Sends the requests round and round, one at a time on each connection. Rejects at any answer but 200. */
export async function load(url, requests, { seconds, connections, onAnswer }) {
  const start = performance.now();
  const first = Math.floor(Math.random() * requests.length);
  let count = 0;
  const run = (resolve, reject) => {
    let [missing, sentAt] = [0, 0];
    const send = () => {
      sentAt = performance.now();
      // A stride that visits every tenant, in an order that no CPU cache likes.
      if (sentAt - start < seconds * 1000) socket.write(requests[((first + count++) * 7919) % requests.length]);
      else socket.end(resolve);
    };
    const callback = (size, buffer) => {
      if (missing === 0) {
        const head = buffer.latin1Slice(0, buffer.indexOf("\r\n\r\n") + 4);
        if (!head.startsWith("HTTP/1.1 200")) return reject(new Error(buffer.latin1Slice(0, size)));
        missing = head.length + Number(/content-length: (\d+)/i.exec(head)[1]);
      }
      missing -= size;
      if (missing > 0) return;
      onAnswer?.(performance.now() - sentAt);
      send();
    };
    const options = { port: new URL(url).port, host: "127.0.0.1", noDelay: true };
    const socket = connect({ ...options, onread: { buffer: Buffer.alloc(65_536), callback } }, send).on(
      "error",
      reject,
    );
  };
  await Promise.all(Array.from({ length: connections }, () => new Promise(run)));
  return { count, perSecond: (count * 1000) / (performance.now() - start) };
}
