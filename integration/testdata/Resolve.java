import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import org.apache.maven.repository.internal.MavenRepositorySystemUtils;
import org.eclipse.aether.RepositorySystem;
import org.eclipse.aether.artifact.DefaultArtifact;
import org.eclipse.aether.collection.CollectRequest;
import org.eclipse.aether.connector.basic.BasicRepositoryConnectorFactory;
import org.eclipse.aether.graph.Dependency;
import org.eclipse.aether.graph.DependencyNode;
import org.eclipse.aether.repository.LocalRepository;
import org.eclipse.aether.repository.RemoteRepository;
import org.eclipse.aether.resolution.ArtifactRequest;
import org.eclipse.aether.spi.connector.RepositoryConnectorFactory;
import org.eclipse.aether.spi.connector.transport.TransporterFactory;
import org.eclipse.aether.transport.http.HttpTransporterFactory;

/**
 * Resolves dependencies with Maven 3.9's resolver, once with each of its collectors.
 *
 * <p>The arguments are "jars" or "poms", the repositories' URLs joined by commas, and
 * coordinates. Each collector gets a local repository named after it, and prints its tree.
 */
public class Resolve {
    public static void main(String[] args) throws Exception {
        for (String collector : List.of("df", "bf")) {
            var locator = MavenRepositorySystemUtils.newServiceLocator();
            locator.addService(RepositoryConnectorFactory.class, BasicRepositoryConnectorFactory.class);
            locator.addService(TransporterFactory.class, HttpTransporterFactory.class);
            var system = locator.getService(RepositorySystem.class);

            var session = MavenRepositorySystemUtils.newSession();
            session.setSystemProperties(System.getProperties());
            session.setConfigProperties(Map.of("aether.dependencyCollector.impl", collector, "aether.connector.http.useSystemProperties", true));
            session.setChecksumPolicy("fail");
            session.setIgnoreArtifactDescriptorRepositories(true);
            session.setLocalRepositoryManager(system.newLocalRepositoryManager(session, new LocalRepository(collector)));

            var request = new CollectRequest();
            for (String url : args[1].split(",")) {
                request.addRepository(new RemoteRepository.Builder("r" + request.getRepositories().size(), "default", url).build());
            }
            request.setDependencies(Arrays.stream(args).skip(2).map(text -> new Dependency(new DefaultArtifact(text), "compile")).toList());
            var jars = new ArrayList<ArtifactRequest>();
            visit(system.collectDependencies(session, request).getRoot(), collector, jars);
            if (args[0].equals("jars")) {
                system.resolveArtifacts(session, jars);
            }
        }
    }

    static void visit(DependencyNode node, String indent, List<ArtifactRequest> jars) {
        for (DependencyNode child : node.getChildren()) {
            System.out.println(indent + " " + child.getDependency());
            jars.add(new ArtifactRequest(child.getArtifact(), child.getRepositories(), null));
            visit(child, indent + " ", jars);
        }
    }
}
