package dev.ringlet.http.pressure;

import static org.junit.jupiter.api.Assertions.assertDoesNotThrow;
import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.ringlet.testing.Await;
import java.io.FilterInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.net.InetAddress;
import java.net.Proxy;
import java.net.Socket;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import javax.net.SocketFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLSocketFactory;
import javax.net.ssl.TrustManager;
import javax.net.ssl.TrustManagerFactory;
import javax.net.ssl.X509TrustManager;
import okhttp3.OkHttpClient;
import okhttp3.Protocol;
import okhttp3.Request;
import okhttp3.RequestBody;
import okhttp3.Response;
import okhttp3.internal.http2.ErrorCode;
import okhttp3.internal.http2.StreamResetException;
import org.conscrypt.Conscrypt;

/** One connection of a client that takes nothing from the pool, and that can stop reading its socket. */
final class OutsideClient implements AutoCloseable {
    private static final X509TrustManager TRUST = assertDoesNotThrow(() -> {
        TrustManagerFactory factory = TrustManagerFactory.getInstance("PKIX", Conscrypt.newProvider());
        factory.init(Keys.STORE);
        return (X509TrustManager) factory.getTrustManagers()[0];
    });

    /** On Conscrypt, which needs no warm-up. */
    private static final SSLSocketFactory TLS = assertDoesNotThrow(() -> {
        SSLContext context = SSLContext.getInstance("TLS", Conscrypt.newProvider());
        context.init(null, new TrustManager[] {TRUST}, null);
        return context.getSocketFactory();
    });

    private final Wire wire;
    private final int port;
    private final OkHttpClient client;
    private volatile Future<?> pause = CompletableFuture.completedFuture(null);

    OutsideClient(Wire wire, int port) {
        this.wire = wire;
        this.port = port;
        List<Protocol> http2 =
                wire.isTls ? List.of(Protocol.HTTP_2, Protocol.HTTP_1_1) : List.of(Protocol.H2_PRIOR_KNOWLEDGE);
        client = new OkHttpClient.Builder()
                .protocols(wire.isHttp2 ? http2 : List.of(Protocol.HTTP_1_1))
                .proxy(Proxy.NO_PROXY)
                .socketFactory(new PausingSockets())
                .sslSocketFactory(TLS, TRUST)
                .retryOnConnectionFailure(false)
                .connectTimeout(Duration.ZERO)
                .readTimeout(Duration.ZERO)
                .writeTimeout(Duration.ZERO)
                .build();
    }

    void pauseUntil(Future<?> end) {
        pause = end;
    }

    /** Gets the target, or posts to it. A server may refuse a new stream, which is then sent again. */
    Response call(String target, byte[] upload) throws IOException, InterruptedException {
        Request.Builder request = new Request.Builder().url(wire.url(port, target));
        if (upload != null) {
            request.post(RequestBody.create(upload));
        }
        while (true) {
            try {
                Response response = client.newCall(request.build()).execute();
                assertEquals(200, response.code());
                return response;
            } catch (StreamResetException e) {
                if (e.errorCode != ErrorCode.REFUSED_STREAM) {
                    throw e;
                }
                Thread.sleep(20);
            }
        }
    }

    @Override
    public void close() {
        client.connectionPool().evictAll();
    }

    private final class PausingSockets extends SocketFactory {
        @Override
        public Socket createSocket() throws IOException {
            Socket socket = new Socket(Proxy.NO_PROXY) {
                @Override
                public InputStream getInputStream() throws IOException {
                    return new FilterInputStream(super.getInputStream()) {
                        @Override
                        public int read(byte[] bytes, int offset, int length) throws IOException {
                            Await.get(pause);
                            return in.read(bytes, offset, length);
                        }
                    };
                }
            };
            socket.setTcpNoDelay(true);
            socket.setReceiveBufferSize(128 << 10);
            return socket;
        }

        @Override
        public Socket createSocket(String host, int port) {
            throw new UnsupportedOperationException();
        }

        @Override
        public Socket createSocket(String host, int port, InetAddress local, int localPort) {
            throw new UnsupportedOperationException();
        }

        @Override
        public Socket createSocket(InetAddress host, int port) {
            throw new UnsupportedOperationException();
        }

        @Override
        public Socket createSocket(InetAddress host, int port, InetAddress local, int localPort) {
            throw new UnsupportedOperationException();
        }
    }
}
