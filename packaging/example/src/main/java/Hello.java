import com.google.common.base.Joiner;

public class Hello {
    public static void main(String[] args) {
        System.out.println(Joiner.on(' ').join("Built", "through", "repoproxy"));
    }
}
